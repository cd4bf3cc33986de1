"""`summary.json`. It holds no clock time, so the same inputs give the same bytes."""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from schemas.settings import Settings
from solvers.solution import Quality
from tasks.runtime.bundle import Bundle
from tasks.runtime.job import Job

Summary = dict[str, Any]


def summarise(
    job: Job[Settings],
    inputs: Bundle,
    quality: Quality,
    totals: Mapping[str, float],
    warnings: Iterable[str],
) -> Summary:
    result = {
        "plan": job.plan,
        "date": job.date.isoformat(),
        "status": quality.status,
        "objective": round(quality.objective, 6),
        "bound": round(quality.bound, 6),
        "gap": round(quality.gap, 9),
        "totals": dict(totals),
    }
    return result | describe_run(job, inputs, warnings)


def describe_run(job: Job[Settings], inputs: Bundle, warnings: Iterable[str]) -> Summary:
    """What every summary records. The warnings of validation come first, then those given."""
    facts = inputs.facts
    return {
        "plan": job.plan,
        "date": job.date.isoformat(),
        "warnings": list(dict.fromkeys([*facts["warnings"], *warnings])),
        "settings": job.settings.model_dump(mode="json"),
        "inputs": facts["hashes"],
        "version": version("surtido"),
    }


def write_summary(summary: Summary, folder: Path) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_summary(folder: Path) -> Summary:
    summary: Summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return summary
