"""The cost and fill rate of orders in a closed loop, beside published and plain rules.

    uv run python -m benchmarks.ordering DATA_FOLDER [--parts PART ...]

DATA_FOLDER holds the workspaces `vn2`, `bakery` and `juice`.
"""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import cast

import numpy as np
import polars as pl

from benchmarks.command import measure_command
from benchmarks.measure import print_table
from benchmarks.supermarket import supermarket
from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.demand.promotions import known_promotions
from solvers.simulation.policies import Policy, baseline_policies, varied
from solvers.simulation.replay import TRACED, replay
from solvers.simulation.scene import Scene
from solvers.simulation.scores import score
from tasks.pipeline import ingest, take_in
from tasks.plans.purchase.simulation.steps import set_the_scene
from tasks.plans.purchase.steps import PurchaseJob
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace

LEVELS = (0.9, 0.95, 0.98)
VN2_START, VN2_WEEKS = date(2021, 4, 12), 157
TUNED_ON, HELD_OUT = range(77, 132, 6), range(137, 150, 6)
"""The week of each window's first order. The last three were left out of the tuning."""
DAY, JUICE_END = date(2024, 6, 3), date(1992, 10, 8)


def load_scene(root: Path, first: date, last: date) -> Scene:
    with steps_inline(), open_job(Workspace.at(root), "purchase", last, (), print) as live:
        job = cast(PurchaseJob, live.in_hindsight())
        scene = set_the_scene(job, take_in(job, ingest(job)), first)
        return Scene(scene.tables(), job.settings, first, scene.periods)


def with_service_levels(scene: Scene) -> list[Policy]:
    by_service = varied(scene.settings, target="service")
    levels = (Policy("", by_service, {"service_level": pl.lit(level)}) for level in LEVELS)
    return [Policy("", scene.settings), *levels]


class Organiser:
    """VN2's benchmark: a 13-week mean without stock-outs or season, and four weeks of cover."""

    def __init__(self, scene: Scene) -> None:
        history = replace(scene, first=VN2_START)
        self.lines = scene.lines.select(LINE)
        self.sold = np.column_stack([history.demand(week) for week in range(VN2_WEEKS)])
        self.seen = self.sold.copy()
        out = scene.tables["stockouts"].join(self.lines.with_row_index(), on=LINE)
        self.seen[out["index"], (out["date"] - VN2_START).dt.total_days() // 7] = np.nan
        self.iso = np.array([history.day(week).isocalendar().week for week in range(VN2_WEEKS + 4)])

    def order_up_to(self, week: int) -> Matrix:
        seen, iso = self.seen[:, :week], self.iso[:week]
        weeks = np.bincount(iso, minlength=54)
        season = np.bincount(iso, np.nanmean(seen, axis=0), 54) / np.maximum(weeks, 1)
        season = np.where(weeks > 0, season / season[weeks > 0].mean(), 1)
        recent = (seen / season[iso])[:, -13:]
        level = np.nansum(recent, axis=1) / np.maximum(np.sum(~np.isnan(recent), axis=1), 1)
        return np.asarray(level * season[self.iso[week : week + 4]].sum())

    def run(self, weeks: range, state: Matrix) -> tuple[list[float], Matrix]:
        """The state is the stock, and what is due this week and next. Gives each week's cost."""
        costs = []
        for week in weeks:
            order = np.round(self.order_up_to(week) - state.sum(axis=0)).clip(0)
            left = state[0] + state[1] - self.sold[:, week]
            costs.append(0.2 * left.clip(0).sum() + (-left).clip(0).sum())
            state = np.stack([left.clip(0), state[2], order])
        return costs, state


def vn2_windows(scene: Scene) -> Iterator[tuple[object, ...]]:
    """As entrants did, both start from one stock: here the benchmark's after eight weeks."""
    organiser = Organiser(scene)
    for name, weeks in (("Tuned on", TUNED_ON), ("Held out", HELD_OUT)):
        costs = []
        for week in weeks:
            first = VN2_START + timedelta(weeks=week)
            _, state = organiser.run(range(week - 8, week), np.zeros((3, len(organiser.sold))))
            theirs = sum(organiser.run(range(week, week + 8), state)[0][2:])
            stock, *due = (organiser.lines.with_columns(units=units) for units in state)
            orders = pl.concat(
                rows.with_columns(due_date=first + timedelta(weeks=at), overdue=False)
                for at, rows in enumerate(due)
            )
            tables = {**scene.tables, "stock": stock, "open_orders": orders}
            window = Scene(tables, scene.settings, first, 8)
            [figures] = replay(window, [Policy("", scene.settings)])
            ours = score(window, figures[2:])["cost"] or 0.0
            costs.append((ours, theirs))
            yield first, ours, theirs, f"{ours / theirs:.3f}"
        ours, theirs = np.sum(costs, axis=0)
        yield f"**{name}**", ours, theirs, f"**{ours / theirs:.3f}**"


def vn2_unbroken(scene: Scene) -> Iterator[tuple[object, ...]]:
    """One replay of all those weeks, in which each policy lives with its own stock."""
    first = TUNED_ON[0] + 2
    organiser = Organiser(scene)
    theirs = organiser.run(range(first - 6, VN2_WEEKS), np.zeros((3, len(organiser.sold))))[0][6:]
    runs = replay(scene, with_service_levels(scene))
    cut = HELD_OUT[0] + 2 - first
    parts = {"Tuned on": slice(cut), "Held out": slice(cut, None), "All": slice(None)}
    for name, weeks in parts.items():
        by_cost, *by_level = (score(scene, run[weeks]) for run in runs)
        ratio = f"{(by_cost['cost'] or 0) / sum(theirs[weeks]):.3f}"
        yield name, ratio, *(f"{scores['fill_rate']:.1%}" for scores in by_level)


def vn2(root: Path, parts: list[str]) -> None:
    first = VN2_START + timedelta(weeks=TUNED_ON[0] + 2)
    scene = load_scene(root, first, VN2_START + timedelta(weeks=VN2_WEEKS - 1))
    if "windows" in parts:
        header = ["First order", "Surtido", "Benchmark", "Ratio"]
        print_table("VN2: cost of six orders", header, vn2_windows(scene))
    if "unbroken" in parts:
        header = ["Weeks", "Cost against the benchmark", *(f"Fill rate at {n:.0%}" for n in LEVELS)]
        print_table("VN2: one unbroken replay", header, vn2_unbroken(scene))


def daily(name: str, root: Path, last: date) -> None:
    scene = load_scene(root, last - timedelta(181), last)
    rules = baseline_policies(scene.settings)
    by_rule = [score(scene, run) for run in replay(scene, rules)]
    best = min(range(len(rules)), key=lambda at: by_rule[at]["cost"] or 0)
    scores = [
        by_rule[best],
        *(score(scene, run) for run in replay(scene, with_service_levels(scene))),
    ]
    names = [f"Recent average, {rules[best].label}", "Cost", *(f"Service {n:.0%}" for n in LEVELS)]
    rows = [
        (
            policy,
            f"{(s['cost'] or 0) / (scores[0]['cost'] or 1):.3f}",
            f"{s['fill_rate']:.1%}",
            s["days_of_stock"],
        )
        for policy, s in zip(names, scores, strict=True)
    ]
    header = ("Policy", "Cost against the rule", "Fill rate", "Days of stock")
    print_table(f"{name}: the last 182 days", header, rows)


def juice(root: Path) -> Iterator[tuple[object, ...]]:
    scene = load_scene(root, JUICE_END - timedelta(weeks=40), JUICE_END - timedelta(weeks=1))
    weeks = [scene.day(week) for week in range(scene.periods + 1)]
    known, _ = known_promotions(scene.tables, scene.lines, weeks, JUICE_END)
    assert known
    promoted = known.shares((scene.lines.height, scene.periods)).T > 0
    by_service = varied(scene.settings, target="service")
    policies = [
        Policy("Cost", scene.settings),
        Policy("Service 95%", by_service),
    ]
    for policy, run in zip(policies, replay(scene, policies), strict=True):
        demand, sold = (run[..., TRACED.index(name)] for name in ("demand", "sold"))
        fills = sold.sum() / demand.sum(), sold[promoted].sum() / demand[promoted].sum()
        cost = (score(scene, run)["cost"] or 0) / demand.sum()
        yield policy.label, f"{cost:.3f}", *(f"{fill:.1%}" for fill in fills)


def speed(folder: Path) -> Iterator[tuple[object, ...]]:
    supermarket(300, 730, DAY).write(folder / "small")
    span = ("--from", DAY - timedelta(182), "--to", DAY - timedelta(1))
    run = measure_command("simulate", folder / "small", *span)
    yield "`simulate`, 300 series, 182 days", run.seconds, run.peak_megabytes


def main() -> None:
    parts = ["windows", "unbroken", "bakery", "supermarket", "juice", "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name in ("vn2", "bakery", "juice"):
            (root / name / "extracts").mkdir(parents=True)
            for file in (options.data_folder / name).rglob("*.*"):
                shutil.copyfile(file, root / file.relative_to(options.data_folder))
        if {"windows", "unbroken"} & set(options.parts):
            vn2(root / "vn2", options.parts)
        if "bakery" in options.parts:
            daily("Bakery", root / "bakery", date(2019, 4, 30))
        if "supermarket" in options.parts:
            supermarket(300, 730, DAY).write(root / "supermarket")
            daily("Made-up supermarket", root / "supermarket", DAY - timedelta(1))
        if "juice" in options.parts:
            header = ("Policy", "Cost per unit", "Fill rate", "In promoted weeks")
            print_table("Juice: the last 40 weeks", header, juice(root / "juice"))
        if "speed" in options.parts:
            print_table("Whole commands", ("Command", "Seconds", "Peak MB"), speed(root))


if __name__ == "__main__":
    main()
