"""`surtido history`: list what was published and delivered."""

from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

from deployments.cli.terminal import console
from schemas.errors import count
from tasks.publish.journal import reconcile_if_idle
from tasks.review.decisions import decisions
from tasks.runtime.workspace import Workspace
from tasks.store.connection import reading
from tasks.store.delivered import Delivery, channel_of, deliveries
from tasks.store.published import Publication, publications

_MOST_DATES = 30


def history(folder: Path, plan: str | None, day: date | None, everything: bool) -> None:
    workspace = Workspace.at(folder)
    reconcile_if_idle(workspace)
    with reading(workspace) as store:
        published = publications(store, plan, day)
        delivered = deliveries(store, plan, day or date.min, day or date.max)
    out = console()
    dates, decided = sorted({each.date for each in published}), decisions(workspace, plan, day)
    if not dates:
        out.print("Nothing has been published" + (f" for {day}." if day else " yet."))
    if (hidden := 0 if everything else max(len(dates) - _MOST_DATES, 0)) > 0:
        out.print(f"Not shown: {count(hidden, 'earlier date')}. --all lists them.\n")
    shown = (each for each in published if each.date >= dates[hidden])
    for (name, of), group in groupby(shown, key=lambda each: (each.plan, each.date)):
        versions = list(group)
        out.print(f"{name} {of}", style="bold")
        for earlier, each in zip([None, *versions], versions, strict=False):
            state = "current" if each is versions[-1] else "superseded"
            out.print(f"  version {each.version}, {state}, {_local(each.published_at, each)}")
            for label, facts in _facts(each, earlier).items():
                out.print(f"    {label:<10}{', '.join(facts)}")
        for sent in delivered:
            if (sent.plan, sent.date) == (name, of) and not sent.is_waiting:
                out.print(f"  {_sending(sent, versions[-1])}")
        for made in decided:
            if (made.plan, made.date) == (name, of):
                out.print(f"  {made}, {_local(made.at, versions[-1])}")
    is_out = {(each.plan, each.date) for each in published}
    for made in decided:
        if (made.plan, made.date) not in is_out:
            at = f"{made.at.astimezone():%Y-%m-%d %H:%M:%S %Z}"
            out.print(f"{made.plan} {made.date}, not published: {made}, {at}")


def _sending(sent: Delivery, publication: Publication) -> str:
    if sent.delivered_at is None:
        return f"unsure {sent.handle}"
    what = sent.file if channel_of(sent.folder) == "folder" else sent.handle
    return f"delivered {what}, {_local(sent.delivered_at.replace(tzinfo=UTC), publication)}"


def _facts(new: Publication, earlier: Publication | None) -> dict[str, list[str]]:
    summary = new.summary
    facts = {
        "totals": [f"{name} {value:,}" for name, value in summary["totals"].items()],
        "inputs": [f"{file} {sha256[:12]}" for file, sha256 in sorted(summary["inputs"].items())],
        "changed": _differing(earlier.summary, summary) if earlier else [],
    }
    return {label: found for label, found in facts.items() if found}


def _differing(before: dict[str, object], after: dict[str, object]) -> list[str]:
    """The settings and files in which two summaries differ."""

    def walk(old: object, new: object, name: str) -> list[str]:
        if isinstance(old, dict) and isinstance(new, dict):
            keys = {**old, **new}
            return [n for key in keys for n in walk(old.get(key), new.get(key), f"{name}.{key}")]
        return [] if old == new else [f"{name[1:]} from {old} to {new}"]

    files = [n.rpartition(" from ")[0] for n in walk(before["inputs"], after["inputs"], "")]
    return walk(before["settings"], after["settings"], "") + files


def _local(moment: datetime, publication: Publication) -> str:
    zone = publication.summary["settings"]["timezone"]
    return f"{moment.astimezone(ZoneInfo(zone) if zone else None):%Y-%m-%d %H:%M:%S %Z}"
