"""`import surtido` and `python -m surtido`."""

import inspect
import json
import pydoc
import subprocess
import sys
from importlib.metadata import version

import pytest

import surtido
from tests.workspaces import DAY

PACKAGES = ("deployments", "flows", "tasks", "solvers", "schemas")
SIGNATURES = {
    "solve": "plan, data, *, date=None, settings=None",
    "run": "plan, workspace, *, date=None, settings=None, approve=False, cancelled=False",
    "check": "data, *, plan=None, date=None, settings=None",
    "simulate": "workspace, *, start, end, settings=None",
    "backfill": "plan, workspace, *, start, end, settings=None",
}
ERRORS = {"SurtidoError", "BadInputError", "TransientError", "VerificationError"}


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def with_own_modules(folder):
    for name in PACKAGES:
        (folder / f"{name}.py").write_text("mine = True", encoding="utf-8")
    return folder


def test_what_is_public_stays():
    """Programs depend on these. A release may add to them, and no more."""
    others = {"Problem", "Result", "CheckResult", "__version__"}
    assert set(surtido.__all__) == {*SIGNATURES, *ERRORS, *others}
    assert all(issubclass(getattr(surtido, name), surtido.SurtidoError) for name in ERRORS)
    assert surtido.__version__ == version("surtido")
    assert not hasattr(surtido, "slove")
    for name, expected in SIGNATURES.items():
        taken = inspect.signature(getattr(surtido, name)).parameters.values()
        bare = inspect.Signature([each.replace(annotation=each.empty) for each in taken])
        assert str(bare) == f"({expected})"


def test_help_explains_every_argument():
    text = pydoc.render_doc(surtido, renderer=pydoc.plaintext)
    for name in SIGNATURES:
        function = getattr(surtido, name)
        assert f"{name}(" in text
        assert all(
            f"{each}: " in function.__doc__ for each in inspect.signature(function).parameters
        )


def test_importing_is_light_and_check_works_beside_the_users_own_modules(site):
    code = (
        "import sys, json, surtido; light = 'polars' not in sys.modules;"
        f"plans = surtido.check('.', date='{DAY}').plans;"
        "print(json.dumps([light, plans, 'prefect' in sys.modules]))"
    )
    done = python("-c", code, cwd=with_own_modules(site.sales(A=10).stock(A=0).root))
    assert json.loads(done.stdout) == [True, ["purchase"], False], done.stderr


@pytest.mark.parametrize("name", PACKAGES)
@pytest.mark.parametrize("code", ["import {0}, surtido", "import surtido, {0}; {0}.mine"])
def test_a_clash_with_the_users_module_names_its_file(tmp_path, code, name):
    error = python("-c", code.format(name), cwd=with_own_modules(tmp_path)).stderr.splitlines()[-1]
    assert f"{name}.py" in error and "Rename that one" in error


def test_as_a_module_it_is_the_command_and_prints_a_unit_that_starts(site):
    folder = with_own_modules(site.root)
    assert python("-m", "surtido", "run", "purchase", "nowhere", cwd=folder).returncode == 2
    unit = python("-m", "surtido", "serve", ".", "--print-unit", cwd=folder).stdout
    assert f'ExecStart="{sys.executable}" "-P" "-m" "surtido" "serve" "{folder}"' in unit
