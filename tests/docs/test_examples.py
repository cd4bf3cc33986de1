"""The manual's commands, settings and code do what it says."""

import re
import shlex
import shutil
import tomllib
from datetime import date, timedelta

import pytest

from deployments.cli import command_line
from schemas.plans import PLANS
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tests.docs.blocks import PAGES, ROOT, Reader, blocks_of, missing_lines
from tests.workspaces import Published, Site

IN_TURN = [ROOT / "docs/tutorial.md", ROOT / "docs/python.md"]
NEW_PLAN = ROOT / "docs/adding-a-plan.md"
CLEARANCE = ROOT / "docs/clearance.md"
WITH_COMMANDS = [
    page
    for page in PAGES
    if page not in (*IN_TURN, NEW_PLAN, CLEARANCE)
    and any(block.commands and "not-run" not in block.options for block in blocks_of(page))
]


def by_name(page):
    return page.name


@pytest.fixture
def reader(tmp_path, prefect_server):
    from prefect.settings import get_current_settings

    api = get_current_settings().api
    secret = api.auth_string.get_secret_value()
    return Reader(tmp_path, PREFECT_API_URL=api.url, PREFECT_API_AUTH_STRING=secret)


def a_company(folder):
    """What the pages call my-company: it traded in April and May 2024, and does today."""
    site, today = Site(folder / "my-company"), date.today()
    site.sales("sales 2024-05.csv", until=date(2024, 6, 1), A=[10] * 61)
    mornings = [date(2024, 4, 1) + timedelta(days) for days in range(61)]
    site.write("stock 2024.csv", "date,sku,units", *(f"{day},A,30" for day in mornings))
    site.sales(until=today, A=10).stock(today, A=30).plan(day=today)


def test_the_tutorial_and_then_the_python_page(reader):
    for page in IN_TURN:
        reader.follow(page)


def test_a_sixth_plan_takes_only_what_its_page_says(reader):
    for package in ("surtido", "deployments", "flows", "tasks", "solvers", "schemas"):
        shutil.copytree(ROOT / package, reader.folder / package)
    reader.environment["PYTHONPATH"] = str(reader.folder)
    reader.follow(NEW_PLAN)


def test_the_clearance_pages_demo_delivers_what_model_one_plans(reader):
    reader.follow(CLEARANCE)
    assert "report.html" in reader.output
    [plan] = map(Published, reader.folder.glob("surtido-demo-clearance/out/clearance/*"))
    legs, stores = plan.table("shipments"), plan.table("store_targets")["location"]
    to_stores = legs["origin"].str.starts_with("DC ") & legs["destination"].is_in(stores.implode())
    planned = plan.table("country_shipments")["units"].sum()
    assert legs.filter(to_stores)["units"].sum() >= 0.99 * planned > 0


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=by_name)
def test_the_commands_of_a_page(page, reader):
    if "my-company" in page.read_text(encoding="utf-8"):
        a_company(reader.folder)
    reader.follow(page)


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_commands_and_flags_named_anywhere_exist(page):
    [commands] = (a.choices for a in command_line()._actions if a.dest == "command")
    text = page.read_text(encoding="utf-8")
    for name, rest in re.findall(r"(?m)(?:`|^ *|= ?\S+ |run )surtido ([a-z]+)([^`\n]*)", text):
        flags = {word for word in shlex.split(rest, comments=True) if word.startswith("--")}
        assert flags <= set(commands[name]._option_string_actions), f"surtido {name}{rest}"


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_settings_shown_are_valid(page, tmp_path):
    for block in blocks_of(page):
        if block.language == "toml":
            (tmp_path / "surtido.toml").write_text(block.text, encoding="utf-8")
            plan = next((plan for plan in PLANS if plan in tomllib.loads(block.text)), "purchase")
            assert load_settings(Workspace(tmp_path), plan)[1] == []


def test_output_that_the_manual_misquotes_is_caught():
    assert missing_lines("a  1 ... c\nd", "x\na 1 b c\nd") == []
    assert missing_lines("d\na 1\nd 2", "a 1\nd") == ["a 1", "d 2"]
