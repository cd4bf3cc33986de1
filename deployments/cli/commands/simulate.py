"""`surtido simulate`: replay the purchase plan against past sales."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from deployments.cli.commands.span import run_over_span
from deployments.cli.terminal import console, show_table, show_warnings
from tasks.runtime.workspace import Workspace

if TYPE_CHECKING:
    from prefect import Flow

    from tasks.publish.files.summary import SimulationSummary


def _flow() -> "Flow[..., SimulationSummary]":
    from flows.simulate import run

    return run


def simulate(
    folder: Path, first: date, last: date, assignments: Sequence[str], verbose: bool
) -> None:
    workspace = Workspace.at(folder)
    summary: SimulationSummary = run_over_span(
        _flow, "purchase", workspace, (first, last), assignments, verbose
    )
    out, best = console(), summary["recent_average_best"]
    out.print(f"Simulated {summary['from']} to {summary['to']}.", style="bold")
    compared = {
        "Your settings": summary["policy"],
        "Recent-average rule": summary["recent_average"],
        f"The rule at its cheapest ({best['setting']})": best,
    }
    rows = [
        (name, f"{s['fill_rate']:.1%}", f"{s['days_of_stock'] or 0:,.1f}", f"{s['cost']:,.2f}")
        for name, s in compared.items()
    ]
    show_table([("Policy", "Fill rate", "Days of stock", "Cost"), *rows])
    show_warnings(summary["warnings"], most=10)
    out.print(f"Files:  {workspace.out / 'simulation'}")
    out.print(f"Report: {workspace.out / 'simulation' / 'report.html'}")
