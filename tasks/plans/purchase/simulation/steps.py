"""From the store to `out/simulation/`."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import cast

import polars as pl

from schemas.errors import BadInputError, Findings, Problem
from solvers.demand.months import are_monthly, month_after
from solvers.demand.observe import LINE, observe_demand
from solvers.purchase.assortment.checks import assortment_problems
from solvers.purchase.assortment.kits import as_planned
from solvers.purchase.inputs.checks import week_start
from solvers.purchase.network.checks import network_problems
from solvers.simulation.policies import Policy, baseline_policies, configured_policies
from solvers.simulation.replay import replay
from solvers.simulation.scene import Scene
from solvers.simulation.scores import charges_by_line, score, trace_table
from tasks.as_of import as_of
from tasks.plans.purchase.cross_checks import cross_check
from tasks.plans.purchase.simulation.report import write_simulation_report
from tasks.plans.purchase.steps import PurchaseJob
from tasks.publish.draft import empty_draft_folder
from tasks.publish.files.csv_file import write_csv
from tasks.publish.files.summary import PolicyScores, SimulationSummary, describe_run, write_summary
from tasks.publish.swap import finish_swaps, swapped_in
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.progress import progress
from tasks.runtime.step import step
from tasks.store.connection import reading
from tasks.validate.identifiers import check_spellings


@dataclass(frozen=True)
class History(PlanInputs):
    """The recorded tables that a simulation replays, with the stock of its first morning."""

    first: date
    periods: int
    has_dates: bool


@dataclass(frozen=True)
class Replay(Bundle):
    """The tables `trace` and `terms` of the first policy that was replayed."""

    scores: list[PolicyScores]
    """One for each policy, starting with that one."""


@step("Gathering the history")
def set_the_scene(job: PurchaseJob, taken_in: PlanInputs, first: date) -> History:
    length = job.settings.purchase.period_days
    with reading(job.workspace) as store:
        after = replace(job, date=job.date + timedelta(length))
        recorded, at_end = as_of(store, after, frozenset({"stock"}), all_history=True)
        if are_monthly(recorded["sales"]["date"], first):  # The last month is replayed in part.
            after = replace(job, date=month_after(job.date + timedelta(length - 1)))
            later, _ = as_of(store, after, frozenset({"stock"}), all_history=True)
            recorded = {**recorded, "sales": later["sales"]}
        at_end.stop_on_problems()
        if length > 1:
            first += timedelta((week_start(recorded["sales"], job.settings) - first.weekday()) % 7)
        opening, at_start = as_of(store, replace(job, date=first))
    findings = check_spellings(recorded)
    periods = _periods_with_sales(recorded["sales"], job, first, findings)
    state = {name: opening[name] for name in ("stock", "lots", "open_orders")}
    if at_start.problems:
        state = {name: rows.clear() for name, rows in state.items()}
    else:
        findings.warnings += at_start.warnings
    Findings(
        [*assortment_problems(recorded, first), *network_problems(recorded)]
    ).stop_on_problems()
    has_dates = any(each["lots"]["expiry_date"].count() for each in (recorded, opening))
    scene = Scene(as_planned({**recorded, **state}), job.settings, first, periods, has_dates)
    end = scene.day(periods)
    findings.add(cross_check(scene.known_on(first), job.settings, first))
    findings.stop_on_problems()
    cross_check(scene.known_on(end), job.settings, end).stop_on_problems()  # Lines that come later.
    _, holes = observe_demand(scene.known_on(end), scene.lines, job.settings, end, length, 90)
    warnings = findings.warnings + holes + _costs_not_given(job, recorded["rules"])
    saved = save_tables(job.scratch / "scene", scene.tables)
    warnings = [*taken_in.warnings, *warnings]
    return History(saved, warnings, taken_in.hashes, first, periods, has_dates)


def _costs_not_given(job: PurchaseJob, rules: pl.DataFrame) -> list[str]:
    options = job.settings.purchase
    stated = options.model_fields_set | (
        {"holding_cost"} if options.holding_follows_rate else set()
    )
    return [
        f"purchase.{name} is not set, so costs are counted at {getattr(options, name):g} {unit}. "
        "Set your own figure before comparing them."
        for name, unit in (
            ("holding_cost", f"for each unit held for a {options.period}"),
            ("shortage_cost", "for each sale lost"),
        )
        if name not in stated and rules[name].is_null().all()
    ]


def _periods_with_sales(
    sales: pl.DataFrame, job: PurchaseJob, first: date, findings: Findings
) -> int:
    """The periods from the first date to the last that have sales before them and are recorded."""
    earliest, latest = sales.select(pl.min("date"), last=pl.max("date")).row(0)
    length = job.settings.purchase.period_days
    if are_monthly(sales["date"], first):
        latest = month_after(latest) - timedelta(length)
    if earliest is None or not earliest < first <= min(latest, job.date):
        recorded = f"from {earliest} to {latest}" if earliest else "on no date"
        message = f"A simulation from {first} needs sales before that day and on it."
        fix = (
            f"Up to {job.date}, sales are recorded {recorded}. Choose --from and --to within that."
        )
        raise BadInputError([Problem(message, fix, "--from")])
    periods = (min(latest, job.date) - first).days // length + 1
    if first + timedelta(periods * length) <= job.date:
        findings.warnings.append(
            f"The simulation ends early, since the last sales are of {latest}."
        )
    return int(periods)


@step("Replaying the policy")
def replay_policy(job: PurchaseJob, scene: History) -> Replay:
    return _replay(job, scene, configured_policies(job.settings), "policy")


@step("Replaying the recent-average rule")
def replay_baseline(job: PurchaseJob, scene: History) -> Replay:
    return _replay(job, scene, baseline_policies(job.settings), "baseline")


def _replay(job: PurchaseJob, history: History, policies: list[Policy], name: str) -> Replay:
    scene = Scene(history.tables(), job.settings, history.first, history.periods, history.has_dates)

    def show(period: int) -> None:
        if name == "policy" and period >= 0 and period % max(1, scene.periods // 20) == 0:
            progress.info(f"Replaying {scene.day(period)} ({period + 1} of {scene.periods})")

    runs = replay(scene, policies, show)
    scores = [
        cast(PolicyScores, {"setting": policy.label, **score(scene, run)})
        for policy, run in zip(policies, runs, strict=True)
    ]
    terms = scene.lines.select("location", "sku", "name", "holding_cost", "shortage_cost")
    terms = terms.hstack(charges_by_line(runs[0]))
    tables = {"trace": trace_table(scene, runs[0]), "terms": terms}
    return Replay(save_tables(job.scratch / name, tables), scores)


@step("Writing the comparison")
def compare(
    job: PurchaseJob, scene: History, policy: Replay, baseline: Replay
) -> SimulationSummary:
    ours, theirs = policy.scores, baseline.scores
    trace = policy.table("trace")
    summary: SimulationSummary = {
        **describe_run(job, scene, ()),
        "from": scene.first.isoformat(),
        "to": str(trace["date"].max()),
        "start": "warm-up" if scene.table("stock").is_empty() else "snapshot",
        "policy": ours[0],
        "recent_average": theirs[0],
        "recent_average_best": min(theirs, key=lambda scores: scores["cost"]),
        "saving": round(theirs[0]["cost"] - ours[0]["cost"], 6),
        "curves": {"policy": ours, "recent_average": theirs},
    }
    files, out = empty_draft_folder(job.scratch), job.workspace.out
    write_csv(trace, files / "trace.csv")
    write_summary(summary, files)
    traces = (
        each.table("trace").join(each.table("terms"), on=LINE, maintain_order="left")
        for each in (policy, baseline)
    )
    write_simulation_report(summary, files, *traces)
    finish_swaps(out, out)
    with swapped_in(files, out / "simulation", out):
        return summary
