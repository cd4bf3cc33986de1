"""What release 0.1.0 left in scripts, systemd units and Prefect servers still works.

`deployments-0.1.0.json` has each entry point that it registered, with the choices or the extremes
that each field of its form took. Never change it: add a later release's beside it.
"""

import inspect
import json
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from prefect.flows import load_flow_from_entrypoint

from deployments import cli
from deployments.serving.form import read_form
from deployments.serving.served_run import ServedRun
from tests.workspaces import DAY

DEPLOYMENTS = json.loads(Path(__file__).with_name("deployments-0.1.0.json").read_bytes())
SPAN = "--from 2024-05-01 --to 2024-05-03 --set a=1 --verbose"
COMMANDS = [
    "demo",
    "demo DIR --plan shelf --set a=1 --verbose",
    "init DIR --plan clearance",
    "check DIR",
    "check DIR --plan alliances --date 2024-05-03 --set a=1",
    "run purchase DIR",
    "run dual-channel DIR --date 2024-05-03 --set a=1 --set b=2 --verbose --yes",
    f"backfill purchase DIR {SPAN}",
    f"simulate DIR {SPAN}",
    "forget DIR sales.csv --all-versions",
    "serve DIR --port 4201 --host 127.0.0.1 --pool nightly --set a=1 --verbose --print-unit",
    "history DIR --plan purchase --date 2024-05-03 --all",
]
CONSOLE_SCRIPT = "import sys; from deployments.cli import main; sys.exit(main())"
UNIT_ARGUMENTS = (
    '"serve" "{}" "--host=127.0.0.1" "--port=4200" "--set=workers=1" "--pool=nightly" "--verbose"'
)


@pytest.mark.parametrize("line", COMMANDS)
def test_every_command_and_flag_reaches_its_code(line):
    options = vars(cli.command_line().parse_args(line.split()))
    name = options.pop("command")
    command = cli._command(name)
    assert command.__name__ == name
    inspect.signature(command).bind(**options)


def test_the_installed_script_takes_the_units_arguments(site):
    """With --print-unit it repeats what it understood, and starts no server."""
    arguments = UNIT_ARGUMENTS.format(site.root)
    command = [sys.executable, "-P", "-c", CONSOLE_SCRIPT, *shlex.split(arguments), "--print-unit"]
    assert f" {arguments}\n" in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("entry_point", DEPLOYMENTS)
def test_a_registered_deployment_loads_and_takes_its_stored_parameters(entry_point):
    flow = load_flow_from_entrypoint(entry_point)
    assert flow.name == entry_point.rpartition(".")[2].replace("_", "-")
    for name, values in DEPLOYMENTS[entry_point].items():
        for value in values:
            assert name in read_form(flow.fn.__annotations__, {name: value})


def test_the_environment_in_a_work_pool_names_the_workspace_and_its_settings(site, monkeypatch):
    monkeypatch.setenv("SURTIDO_WORKSPACE", str(site.root))
    monkeypatch.setenv("SURTIDO_SET", '["purchase.cover_days=2"]')
    run = ServedRun.of(SimpleNamespace())
    assert (run.workspace.root, run.assignments) == (site.root, ["purchase.cover_days=2"])


def test_a_program_written_for_deployments_api_gets_the_same_objects(site):
    import surtido
    from deployments import api

    names = ["BadInputError", "Problem", "Result", "SurtidoError", "run", "solve"]
    assert all(getattr(api, name) is getattr(surtido, name) for name in names)
    result = api.run(plan="purchase", workspace=site.sales(A=10).stock(A=0).root, date=DAY)
    copy = api.Result(summary=result.summary, tables=result.tables, folder=result.folder, notes=())
    assert copy.tables["orders"]["units"].to_list() == [60]
    assert "The purchase plan of 2024-05-03: optimal" in repr(copy)
