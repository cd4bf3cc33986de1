"""`surtido forget`: take a wrong file's rows out of the store."""

from pathlib import Path

from deployments.cli.terminal import console
from schemas.errors import count
from tasks.runtime.workspace import Workspace
from tasks.store.connection import require_usable, writing
from tasks.store.merging.forget import forget_file


def forget(folder: Path, file: str, all_versions: bool) -> None:
    workspace = Workspace.at(folder)
    require_usable(workspace)
    out = console()
    with workspace.locked(on_wait=out.print), writing(workspace) as store:
        done = forget_file(store, file, every_version=all_versions)
    out.print(
        f"Forgot {done.file}: {count(done.rows_removed, 'row')} taken out, "
        f"{done.rows_restored:,} restored. Published plans stay as they are."
    )
    if done.versions_left:
        earlier = count(done.versions_left, "earlier version")
        out.print(f"The rows of {earlier} stay; --all-versions forgets those too.")
    if (workspace.extracts / done.file).exists():
        out.print("The file is still in extracts. Runs leave it out until it changes.")
