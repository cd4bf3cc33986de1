"""`surtido demo`: generate a sample workspace and plan it."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from deployments.cli.commands.run import run
from deployments.cli.terminal import console
from deployments.samples.catalogue import SAMPLES
from schemas.errors import BadInputError, Problem


def demo(folder: Path | None, plan: str, assignments: Sequence[str], verbose: bool) -> None:
    folder = folder or Path("surtido-demo" if plan == "purchase" else f"surtido-demo-{plan}")
    marker = folder / f".demo-{plan}"
    if marker.exists():
        day = date.fromisoformat(marker.read_text(encoding="utf-8"))
        console().print(f"Using the sample already in {folder}, as of {day}.")
    elif folder.exists() and (folder.is_file() or any(folder.iterdir())):
        problem = Problem("It is not an empty folder.", "Name a new one for the demo.", str(folder))
        raise BadInputError([problem])
    else:
        day = date.today()
        sample = SAMPLES[plan](day)
        sample.write(folder)
        marker.write_text(day.isoformat(), encoding="utf-8")
        console().print(f"Generated {sample.about} in {folder}.")
    run(plan, folder, day, assignments, verbose, yes=False)
    console().print(f"To review, change and approve it: surtido review {folder}")
