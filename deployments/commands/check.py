"""`surtido check`"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from deployments.terminal import console, progress, show_warnings, showing_progress
from schemas.errors import BadInputError
from tasks.check import CheckResult, check_workspace
from tasks.plans_in_use import plans_in_use
from tasks.workspace import Workspace


def check(folder: Path, plan: str | None, day: date | None, assignments: Sequence[str]) -> None:
    workspace = Workspace.at(folder)
    problems = []
    for name in [plan] if plan else plans_in_use(workspace):
        with showing_progress():
            progress.info(f"Checking the extracts for the {name} plan")
            result = check_workspace(workspace, name, day, assignments)
        _show(name, result)
        problems += result.findings.problems
    if problems:
        raise BadInputError(problems)


def _show(plan: str, result: CheckResult) -> None:
    out = console()
    for extract in result.extracts:
        if extract.table is not None:
            out.print(f"{extract.label}: {extract.table}", style="bold")
            for fact, value in extract.understood:
                out.print(f"  {fact:<18}{value}")
    out.print()
    show_warnings(list(dict.fromkeys(result.findings.warnings)))
    if not result.findings.problems:
        out.print(f"Ready for the {plan} plan of {result.date}.", style="green")
