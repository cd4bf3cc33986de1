"""`surtido settle`: say what became of a send that was cut short."""

from pathlib import Path

from deployments.cli.terminal import console
from schemas.errors import BadInputError, Problem, name_some
from tasks.runtime.workspace import Workspace
from tasks.store.connection import require_usable, writing
from tasks.store.delivered import confirm_delivery, strike_delivery, unsure_deliveries


def settle(folder: Path, send: str, has_arrived: bool) -> None:
    workspace = Workspace.at(folder)
    require_usable(workspace)
    out = console()
    with workspace.locked(on_wait=out.print), writing(workspace) as store:
        unsure = {each.handle: each for each in unsure_deliveries(store, None)}
        if send not in unsure:
            fix = f"These are: {name_some(unsure)}." if unsure else "No send is."
            raise BadInputError([Problem(f"{send} is not in doubt.", fix)])
        if has_arrived:
            confirm_delivery(store, unsure[send])
        else:
            strike_delivery(store, unsure[send].folder, unsure[send].file)
    lost = "no longer counts as delivered. While its date lasts, the next run sends it"
    out.print(f"{send} {'is recorded as delivered' if has_arrived else lost}.")
