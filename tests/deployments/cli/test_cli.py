import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import duckdb
import psutil
import pytest

from deployments.cli import main
from schemas.catalogue import settings_class
from schemas.plans import PLANS
from tests.deployments.serving.served import eventually, is_alive
from tests.workspaces import DAY, TWO_DEPOTS_ORDER, Published, two_depots

SURTIDO = Path(sys.executable).with_name("surtido")


def start(*arguments, cwd, **more):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | more
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([SURTIDO, *map(str, arguments)], cwd=cwd, env=environment, **pipes)


def surtido(*arguments, cwd):
    process = start(*arguments, cwd=cwd)
    out, errors = process.communicate(timeout=300)
    return process.returncode, out, errors


def everything_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_two_runs_at_once_publish_one_plan_even_beside_the_users_own_project(site):
    two_depots(site)
    for name in ("tasks.py", "schemas.py", "deployments.py"):
        (site.root / name).write_text("raise SystemExit('imported the wrong module')")
    (site.root / ".env").write_bytes("CAMPAIGN=año".encode("cp1252"))
    (site.root / "pyproject.toml").write_text("[half written")
    theirs = {"PREFECT_PROFILE": "prod", "PREFECT_RESULTS_DEFAULT_STORAGE_BLOCK": "s3/results"}
    runs = [start("run", "purchase", ".", "--date", DAY, cwd=site.root, **theirs) for _ in range(2)]
    for run in runs:
        out, errors = run.communicate(timeout=300)
        assert run.returncode == 0, errors
        assert "report.html" in out
        assert "prefect" not in (out + errors).lower()
    assert Published(site.root / "out/purchase/2024-05-03").ordered == TWO_DEPOTS_ORDER
    assert [path.name for path in (site.root / "out").iterdir()] == ["purchase"]


@pytest.mark.parametrize(("ending", "status"), [("terminate", 1), ("kill", -9)])
def test_a_run_that_is_ended_leaves_no_server_and_no_temporary_folder(site, ending, status):
    (temporary := site.root.parent / "tmp").mkdir()
    run = start("run", "purchase", ".", cwd=site.root, TMPDIR=str(temporary))
    [server] = eventually(psutil.Process(run.pid).children)
    assert any(temporary.iterdir())
    getattr(run, ending)()
    run.communicate(timeout=300)
    eventually(lambda: not is_alive(server))
    assert (run.returncode, list(temporary.iterdir())) == (status, [])


def test_a_name_that_the_output_cannot_encode_is_escaped(tmp_path):
    init = start("init", "店", cwd=tmp_path, PYTHONIOENCODING="cp1252")
    assert r"\u5e97" in init.communicate(timeout=300)[0]
    assert init.returncode == 0


def test_a_missing_openmp_is_explained(site, capsys, monkeypatch):
    def fails(**_):
        raise OSError("libgomp.so.1: cannot open shared object file")

    monkeypatch.setattr("deployments.cli.commands.run.run", fails)
    assert main(["run", "purchase", str(site.root)]) == 1
    assert "libgomp1 on Debian" in capsys.readouterr().err


def test_bad_input_exits_with_2_and_no_traceback(site):
    site.sales(A=[1, "many"]).stock(A=1)
    status, _, errors = surtido("run", "purchase", site.root, "--date", DAY, cwd=site.root)
    assert status == 2
    assert "sales.csv, row 3, column units" in errors
    assert "Traceback" not in errors


def test_the_demo_plans_a_distributor_whose_trucks_sometimes_bind(tmp_path):
    status, _, errors = surtido("demo", cwd=tmp_path)
    assert status == 0, errors
    [folder] = (tmp_path / "surtido-demo/out/purchase").iterdir()
    plan = Published(folder)
    assert plan.table("plan").select("location", "sku").n_unique() == 1000
    assert 0 < plan.table("orders")["reason"].str.contains("truck is full").mean() < 0.5


def test_the_demo_leaves_a_folder_in_use_alone(site, capsys):
    assert main(["demo", str(site.root)]) == 2
    assert "not an empty folder" in capsys.readouterr().err


def test_help_and_check_do_not_import_what_they_do_not_need(site):
    two_depots(site)
    code = (
        "import sys, json; from deployments.cli import main; light = 'polars' not in sys.modules;"
        f"status = main(['check', sys.argv[1], '--date', '{DAY}']);"
        "print(json.dumps([light, status, 'prefect' in sys.modules]))"
    )
    out = subprocess.check_output([sys.executable, "-c", code, site.root], text=True)
    assert json.loads(out.splitlines()[-1]) == [True, 0, False]


@pytest.mark.parametrize("planned_before", [False, True])
def test_check_changes_nothing(site, capsys, planned_before):
    site.sales(A=10).stock(A=0)
    if planned_before:
        site.plan()
    before = everything_in(site.sales(A=20).root)
    assert main(["check", str(site.root), "--date", str(DAY)]) == 0
    assert "2024-04-19 to 2024-05-02" in capsys.readouterr().out
    assert main(["check", str(site.root), "--date", "2024-06-01"]) == 2
    assert everything_in(site.root) == before


def test_a_store_that_is_open_elsewhere_is_said_to_be(site):
    site.sales(A=10).stock(A=0).plan()
    with duckdb.connect(site.root / "surtido.duckdb"):
        status, _, errors = surtido("check", ".", cwd=site.root)
    assert (status, "open in another program" in errors) == (1, True)


@pytest.mark.parametrize("plan", PLANS)
def test_init_writes_settings_that_hold_when_switched_on(tmp_path, plan):
    assert main(["init", str(tmp_path), "--plan", plan]) == 0
    text = (tmp_path / "surtido.toml").read_text()
    switched_on = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    settings = settings_class(plan).model_validate(switched_on)
    assert settings.model_fields_set == type(settings).model_fields.keys()


def test_init_keeps_what_is_there(site):
    before = (site.root / "surtido.toml").read_text()
    assert main(["init", str(site.root)]) == 0
    assert (site.root / "surtido.toml").read_text() == before
    assert (site.root / "templates/stock.csv").read_text().startswith("date,location,sku,units")
    first = {path.stem for path in (site.root / "templates").iterdir()}
    assert first == {"sales", "stock", "products", "open_orders", "optional"}
    assert (site.root / "templates/optional/suppliers.csv").exists()


def test_init_prints_commands_that_can_be_pasted(tmp_path, capsys):
    main(["init", str(tmp_path / "my shop")])
    assert f'surtido check "{tmp_path / "my shop"}"' in capsys.readouterr().out


def test_a_missing_workspace_is_bad_usage(tmp_path, capsys):
    assert main(["run", "purchase", str(tmp_path / "nowhere")]) == 2
    assert "surtido init" in capsys.readouterr().err


def test_a_plan_that_needs_approval_needs_yes_and_never_waits(site):
    site.settings("approval = true").sales(A=10).stock(A=0)
    command = ("run", "purchase", ".", "--date", DAY)
    status, _, errors = surtido(*command, cwd=site.root)
    assert (status, "--yes" in errors, (site.root / "out").exists()) == (2, True, False)
    assert surtido(*command, "--yes", cwd=site.root)[0] == 0
    assert Published(site.root / "out/purchase/2024-05-03").ordered == {"A": 60}


def test_no_command_shows_the_help(capsys):
    assert main([]) == 2
    assert "surtido demo" in capsys.readouterr().err


def test_exports_left_beside_extracts_are_pointed_out(tmp_path, capsys):
    (tmp_path / "stock.csv").write_text("sku,units\nA,1\n", encoding="utf-8")
    main(["init", str(tmp_path)])
    assert "Move stock.csv into" in capsys.readouterr().out
    assert main(["check", str(tmp_path)]) == 2
    assert "is not read: stock.csv. Move your exports" in capsys.readouterr().err


def test_check_proposes_settings_for_a_file_that_it_cannot_place(site, capsys):
    site.sales("invoice lines.csv", A=1).stock(A=1)
    assert main(["check", str(site.root), "--date", str(DAY)]) == 2
    assert '[files."invoice lines.csv"]' in capsys.readouterr().out.partition("may need:")[2]


def test_check_names_what_an_ignored_column_of_master_data_could_give(site, capsys):
    site.sales(A=1).stock(A=1).write("products.csv", "sku,name,Outer", "A,Ale,6")
    assert main(["check", str(site.root), "--date", str(DAY)]) == 0
    assert re.search("could also give +category, .*units_per_pallet", capsys.readouterr().out)
