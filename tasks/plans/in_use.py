"""Which plans a workspace is meant for."""

from collections import Counter

from schemas.catalogue import all_tables, plan_tables
from schemas.plans import PLANS
from tasks.ingest.folder import list_files
from tasks.ingest.read import table_of_file
from tasks.runtime.settings import section_names
from tasks.runtime.workspace import Workspace


def plans_in_use(workspace: Workspace) -> list[str]:
    """List the plans that have a section in the settings, or a file that only they need.

    If there is none, the workspace is taken to be for the purchase plan.
    """
    present = {table_of_file(file, all_tables()) for file in list_files(workspace.extracts)}
    readers = Counter(name for plan in PLANS for name in plan_tables(plan))
    sections = section_names(workspace)

    def in_use(plan: str) -> bool:
        own = {name for name, table in plan_tables(plan).items() if table.required}
        return plan in sections or any(readers[name] == 1 for name in own & present)

    return list(filter(in_use, PLANS)) or [next(iter(PLANS))]
