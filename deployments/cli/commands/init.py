"""`surtido init`"""

import re
from pathlib import Path

from deployments.cli.settings_template import settings_template
from deployments.cli.terminal import console
from schemas.catalogue import all_tables, plan_tables
from schemas.errors import name_some
from tasks.ingest.folder import list_files
from tasks.ingest.meaning.proposal import propose_mapping
from tasks.runtime.workspace import Workspace
from tasks.validate.dry_run import misplaced_exports

_USUAL_TABLES = ("products", "open_orders")
"""Most workspaces want these beside the required ones. The other templates are set apart."""


def init(folder: Path, plan: str) -> None:
    workspace = Workspace(folder)
    workspace.extracts.mkdir(parents=True, exist_ok=True)
    out = console()
    # Exports that lie in the folder itself are looked at, but moving them is the user's to do.
    loose = not list_files(workspace.extracts) and not workspace.settings_file.exists()
    exports = folder if loose else workspace.extracts
    mapping = propose_mapping(exports, all_tables(), list_files(exports))
    if workspace.settings_file.exists():
        out.print(f"Kept {workspace.settings_file} as it is.")
        if mapping:
            out.print(f"For the files in extracts, it may need:\n\n{mapping}")
    else:
        text = "\n".join(filter(None, (settings_template(plan), mapping)))
        workspace.settings_file.write_text(text, encoding="utf-8")
        proposed = f" It ends with this, for you to check:\n\n{mapping}" if mapping else ""
        out.print(f"Wrote {workspace.settings_file}.{proposed}")

    # Not in extracts: there, a blank open_orders.csv would say that no orders are open.
    templates = folder / "templates"
    tables = plan_tables(plan).values()
    for table in tables:
        is_usual = table.required or table.name in _USUAL_TABLES
        path = (templates if is_usual else templates / "optional") / f"{table.name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.write_text(",".join(table.names) + "\n", encoding="utf-8")
    typed = f'"{folder}"' if re.search(r"[^\w./\\:~-]", str(folder)) else folder
    required = ", ".join(table.name for table in tables if table.required)
    out.print(f"Blank tables are in {templates}. The {plan} plan needs: {required}.\n")
    if beside := misplaced_exports(workspace):
        out.print(f"Move {name_some(beside, 6)} into {workspace.extracts}. Then:")
    elif not list_files(workspace.extracts):
        out.print(f"Put your exports, or filled-in templates, in {workspace.extracts}. Then:")
    out.print(f"  surtido check {typed}\n  surtido run {plan} {typed}")
