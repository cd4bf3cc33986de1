"""Remove from `out` what is bulky and old. Orders, workbooks and summaries stay for ever."""

import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from schemas.errors import count, name_some
from schemas.settings import Settings
from tasks.plans.catalogue import plan_named
from tasks.publish.swap import archive_of
from tasks.runtime.job import Job

_DAY_SECONDS = 86_400


def expire(job: Job[Settings]) -> Iterator[str]:
    """Give a sentence for each kind of thing that went."""
    yield from _thin_old_plans(job)
    yield from _remove_old_trials(job)


def _thin_old_plans(job: Job[Settings]) -> Iterator[str]:
    """By count, not age, so that a plan made twice a year keeps everything."""
    kept, out = job.settings.keep_reports, job.workspace.out
    names = ("report.html", *plan_named(job.plan).expiring_files)
    thinned, held = [], []
    for folder in _dated_folders(out / job.plan)[:-kept] if kept != "all" else ():
        versions = [folder, *archive_of(folder, out).glob("*/")]
        files = [each / name for each in versions for name in names if (each / name).exists()]
        if folder.name != job.date.isoformat():
            left = [file for file in files if not _removed(file)]
            thinned += [folder.name] if len(left) < len(files) else []
            held += left
    if thinned:
        yield (
            f"Removed {' and '.join(names)} of {name_some(thinned, most=3)}, as keep_reports "
            f"is {kept}."
        )
    if held:
        yield f"Could not remove {name_some(held, most=3)}, which may be open or read-only."


def _removed(file: Path) -> bool:
    try:
        file.unlink()
    except OSError:
        return False
    return True


def _remove_old_trials(job: Job[Settings]) -> Iterator[str]:
    days, out = job.settings.keep_backfill_days, job.workspace.out
    if days == "all":
        return
    backfills = [out / "backfill" / job.plan, archive_of(out / "backfill" / job.plan, out)]
    folders = [
        *_dated_folders(backfills[0]),
        *(old for folder in _dated_folders(backfills[1]) for old in folder.glob("*/")),
        *archive_of(out / "simulation", out).glob("*/"),
    ]
    old = [each for each in folders if time.time() - _last_written(each) > days * _DAY_SECONDS]
    for folder in old:
        # In one stroke, or a later backfill could take half a folder for a finished plan.
        shutil.rmtree(out / ".expired", ignore_errors=True)
        shutil.rmtree(folder.rename(out / ".expired"))
        if not any(folder.parent.iterdir()):
            folder.parent.rmdir()
    if old:
        yield (
            f"Removed {count(len(old), 'folder')} of old backfills and simulations, as "
            f"keep_backfill_days is {days}."
        )


def _dated_folders(parent: Path) -> list[Path]:
    return sorted(each for each in parent.glob("*/") if re.fullmatch(r"\d{4}-\d\d-\d\d", each.name))


def _last_written(folder: Path) -> float:
    return max(each.stat().st_mtime for each in (folder, *folder.iterdir()))
