"""Both clearance models beside general solvers, and the engines beside each other.

The default is the source's size. `--groups 1 --cut-off 10` is a quick look.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

import highspy
import polars as pl
from pyscipopt import Model

from benchmarks.measure import measure, print_table
from deployments.samples.clearance.given_demand import FULL, generate, with_all_columns
from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.countries import build as country_build
from solvers.clearance.countries import model as country_model
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.countries.problem import CountryProblem
from solvers.clearance.countries.solve import solve_countries
from solvers.clearance.season import Season, read_season
from solvers.clearance.stores import build as store_build
from solvers.clearance.stores import model as store_model
from solvers.clearance.stores.flow import solve_by_flow
from solvers.clearance.stores.legs import transport_cost
from solvers.clearance.stores.plan import join_clusters, plan_stores

Rows = Iterator[list[object]]


def load_into_highs(scip: Model, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "model.mps")
        scip.writeProblem(path, verbose=False)
        highs.readModel(path)
    return highs


def model_one(problem: CountryProblem, options: ClearanceOptions, cut_off: float | None) -> Rows:
    """The general solvers are timed without building the model, and get no starting plan."""
    fast = measure(solve_countries, problem, options)
    bound = fast.value.quality.bound - problem.total_salvage_value
    cut_off = cut_off or 31 * fast.seconds

    def row(name: str, seconds: float, cpu: float, gain: float, gap: float) -> list[object]:
        stopped = gap > options.max_gap
        return [
            f"{name} (cut off)" if stopped else name,
            seconds,
            cpu,
            f"{gap:.4%}" if gap < 10 else "no useful plan",
            f"{1 - gain / bound:.4%}" if gain > 0 else "",
            f"{'over ' if stopped else ''}{seconds / fast.seconds:.0f}",
        ]

    yield row("auto", fast.seconds, fast.cpu_seconds, fast.value.plan.gain, fast.value.quality.gap)
    scip = country_model.build_model(problem).scip
    highs = load_into_highs(scip, time_limit=cut_off, mip_rel_gap=options.max_gap)
    scip.setParams({"limits/time": cut_off, "limits/gap": options.max_gap})
    run = measure(scip.optimize)
    yield row("SCIP", run.seconds, run.cpu_seconds, scip.getPrimalbound(), scip.getGap())
    rival = measure(highs.run)
    info = highs.getInfo()
    gain = info.objective_function_value if info.primal_solution_status else 0.0
    yield row(
        "HiGHS", rival.seconds, rival.cpu_seconds, gain, info.mip_gap if gain else float("inf")
    )


def model_two(clusters: Iterator[store_build.ClusterTables], options: ClearanceOptions) -> Rows:
    """HiGHS gets the easier task: one LP with the goals weighted, and no ties to break."""
    for tables in clusters:
        problem, _ = store_build.build_problem(tables, options)
        flow = measure(solve_by_flow, problem)
        model = store_model.build_model(problem)
        unmet, from_dcs, cost, _ = store_model.goals(model, problem)
        model.scip.setObjective(10_000 * unmet + 100 * from_dcs + cost)
        model.scip.relax()
        highs = load_into_highs(model.scip)
        run = measure(highs.run)
        values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
        steps = sum(rate * values[term[0].name] for term, rate in cost.terms.items() if len(term))
        yield [
            " ".join(tables.countries["group", "cluster"].row(0)),
            flow.seconds,
            run.seconds,
            run.seconds / flow.seconds,
            run.cpu_seconds / flow.cpu_seconds,
            f"{transport_cost(problem, flow.value):,.2f}",
            f"{steps * sum(problem.leg_costs) / sum(problem.rates):,.2f}",
        ]


def engines(season: Season, tables: dict[str, pl.DataFrame], periods: int, clusters: int) -> Rows:
    for engine in ("auto", "balance", "greedy"):
        options = ClearanceOptions(periods=periods, engine=engine)
        countries = plan_countries(season, tables, options)
        chosen = islice(store_build.split_clusters(season, countries.country_shipments), clusters)
        stores = measure(join_clusters, (plan_stores(cluster, options) for cluster in chosen))
        totals = stores.value.clusters.sum().row(0, named=True)
        yield [
            engine,
            countries.quality.objective,
            totals["planned_units"],
            f"{totals['delivered_units'] / max(totals['planned_units'], 1):.2%}",
            totals["unmet_units"],
            totals["transport_cost"],
            stores.seconds / stores.value.clusters.height,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in vars(FULL).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--cut-off", type=float, help="seconds; default: 31 times auto's")
    parser.add_argument("--highs-clusters", type=int, default=1)
    parser.add_argument("--engine-clusters", type=int, default=5)
    given = parser.parse_args()
    size = replace(FULL, **{name: getattr(given, name) for name in vars(FULL)})
    tables = with_all_columns(generate(date(2024, 6, 1), size).extracts)
    options, season = ClearanceOptions(periods=size.periods), read_season(tables)
    problem, _, _ = country_build.build_problem(season, tables, options)
    print_table(
        f"Model I: {size.countries} countries, {season.clusters.height} clusters",
        ["Solver", "Seconds", "CPU seconds", "Proven gap", "Below auto's bound", "Times auto"],
        model_one(problem, options, given.cut_off),
    )
    shipments = plan_countries(season, tables, options).country_shipments
    print_table(
        f"Model II: {size.references} references, {size.stores:,} stores",
        ["Cluster", "Flow seconds", "HiGHS seconds", "Ratio", "CPU ratio", "Cost", "HiGHS cost"],
        model_two(
            islice(store_build.split_clusters(season, shipments), given.highs_clusters), options
        ),
    )
    print_table(
        f"Engines, with Model II on the first {given.engine_clusters} clusters",
        [
            "Engine",
            "Profit",
            "DC units",
            "Delivered",
            "Unmet",
            "Transport cost",
            "Seconds a cluster",
        ],
        engines(season, tables, size.periods, given.engine_clusters),
    )


if __name__ == "__main__":
    main()
