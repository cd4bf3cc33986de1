"""`surtido check`"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from deployments.cli.terminal import console, show_warnings, showing_progress
from schemas.catalogue import all_tables, plan_tables
from schemas.errors import BadInputError, Problem, name_some
from tasks.ingest.extract import Extract, RowCounts
from tasks.ingest.folder import list_files
from tasks.ingest.meaning.proposal import propose_mapping
from tasks.plans.in_use import plans_in_use
from tasks.runtime.progress import progress
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tasks.validate.dry_run import CheckResult, check_workspace, misplaced_exports
from tasks.validate.messages import MOST_FILES


def check(folder: Path, plan: str | None, day: date | None, assignments: Sequence[str]) -> None:
    workspace = Workspace.at(folder)
    problems, unknown = [], set()
    for name in [plan] if plan else plans_in_use(workspace):
        with showing_progress():
            progress.info(f"Checking the extracts for the {name} plan")
            result = check_workspace(workspace, name, day, assignments)
        _show(name, result)
        problems += result.findings.problems
        faulty = {problem.file for problem in result.findings.problems}
        unknown |= {e.file for e in result.extracts if e.table is None or e.label in faulty}
        settings = load_settings(workspace, name, assignments)[0]
    if not problems:
        return
    if mapping := propose_mapping(workspace.extracts, all_tables(), unknown, settings):
        console().print(f"\n{workspace.settings_file.name} may need:\n\n{mapping}")
    if beside := misplaced_exports(workspace):
        message = f"It is empty, and what lies beside it is not read: {name_some(beside, 6)}."
        problems.insert(0, Problem(message, "Move your exports into it.", "extracts"))
    if unfetched := [
        name for name in settings.sources if not list_files(workspace.extracts / name)
    ]:
        message = f"Nothing has been fetched from {name_some(unfetched)}."
        problems.insert(0, Problem(message, f"Run: surtido fetch {folder}"))
    raise BadInputError(problems)


def _show(plan: str, result: CheckResult) -> None:
    out, hint = console(), ""
    for alike in _read_alike(result.extracts):
        extract = alike[0]
        span = f" to {alike[-1].label} ({len(alike):,} read alike)" if len(alike) > 1 else ""
        out.print(f"{extract.label}{span}: {extract.table}", style="bold")
        counts = sum((each.counts for each in alike), RowCounts())
        facts = [*extract.understood, *counts.in_words().items(), *counts.totals_in_words()]
        for fact, value in facts if extract.understood else ():
            out.print(f"  {fact:<17} {value}")
        if absent := _could_also_give(plan, extract):
            out.print(f"  {'could also give':<18}{', '.join(absent)}")
            hint = 'To use an ignored column, add to surtido.toml: [files."FILE"] and then '
            hint += 'columns = { our_name = "Your header" }\n'
    out.print(f"\n{hint}" if hint else "")
    show_warnings(list(dict.fromkeys(result.findings.warnings)))
    if not result.findings.problems:
        out.print(f"Ready for the {plan} plan of {result.date}.", style="green")


def _read_alike(extracts: Sequence[Extract]) -> list[list[Extract]]:
    """Each on its own, but for the many that were understood in one way, such as daily files."""
    groups: dict[object, list[Extract]] = {}
    for extract in extracts:
        if extract.table is not None:
            groups.setdefault((extract.table, extract.understood), []).append(extract)
    many = [group for group in groups.values() if len(group) > MOST_FILES]
    alone = [[each] for group in groups.values() if len(group) <= MOST_FILES for each in group]
    return sorted([*many, *alone], key=lambda group: group[0].file)


def _could_also_give(plan: str, extract: Extract) -> list[str]:
    """Master data often holds a term, such as a case size, under a header that we do not know."""
    table = plan_tables(plan).get(extract.table or "")
    if table is None or table.kind != "reference" or not extract.ignored_headers:
        return []
    return [name for name in table.names if name not in extract.headers]
