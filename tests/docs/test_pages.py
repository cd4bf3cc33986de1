import re

import pytest

from tests.docs.blocks import PAGES, ROOT
from tests.reference import PAGE, reference


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "Run: python -m tests.reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(
        r"(?m)^.*run pytest.*$", (ROOT / "README.md").read_text(encoding="utf-8")
    )
    assert command in (ROOT / ".ci/run").read_text().splitlines()
