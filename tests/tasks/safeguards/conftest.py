from types import SimpleNamespace

import pytest

from benchmarks.company import Habits, made_up
from tests.tasks.safeguards.nights import outcome, twin


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """20 SKUs at 2 depots after five good nights, with the right order and store of the sixth."""
    company = made_up(tmp_path_factory.mktemp("running") / "company", Habits())
    assert company.live(4) == []
    yesterday = company.exports()
    assert company.live(1) == []
    sound = twin(company, company.folder.with_name("sound"))
    sound.export()
    return SimpleNamespace(company=company, yesterday=yesterday, sound=sound, right=outcome(sound))


@pytest.fixture
def company(running, tmp_path):
    return twin(running.company, tmp_path / "company")
