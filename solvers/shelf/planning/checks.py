"""Input checks on the shelf's candidate products, which run before any search."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.errors import Findings, Problem, did_you_mean, name_some
from schemas.shelf.settings import ShelfOptions
from solvers.findings import respellings
from solvers.shelf.feasibility import class_name, class_widths, conflicts, why_never_listed
from solvers.shelf.planning.candidates import shelf_problem, with_defaults
from solvers.shelf.problem import ShelfProblem


def check_shelf(candidates: pl.DataFrame, sales: pl.DataFrame, options: ShelfOptions) -> Findings:
    """Return the problems that stop the run, infeasible limits among them, and the warnings."""
    terms = with_defaults(candidates, options)
    findings = Findings(
        [*_unknown_demand(candidates, sales, options), *_crossed_limits(terms)],
        [*_suspect_values(terms, options), *_todays_shelf(terms, options), *_respellings(terms)],
    )
    if not findings.problems:
        problem = shelf_problem(candidates, options)
        findings.problems += [replace(p, file=terms["file"][0]) for p in conflicts(problem)]
        findings.warnings += _never_listed(problem)
    return findings


def _problem_at(rows: pl.DataFrame, column: str, message: str, fix: str) -> Iterator[Problem]:
    """Yield one problem per file, at the first of its rows, with their SKUs before the message."""
    for (file,), own in rows.sort("file", "row").group_by("file", maintain_order=True):
        yield Problem(f"{name_some(own['sku'])}: {message}", fix, file, own["row"][0], column)


def _unknown_demand(
    candidates: pl.DataFrame, sales: pl.DataFrame, options: ShelfOptions
) -> Iterator[Problem]:
    blank = candidates.filter(pl.col("base_demand").is_null())
    stores = sales["location"].unique().sort().to_list()
    if blank.height and stores and options.location not in (None, *stores):
        yield Problem(
            f"shelf.location is {options.location!r}, which has no sales.",
            did_you_mean(options.location or "", stores) or f"Choose from {name_some(stores)}.",
            "surtido.toml",
        )
        return
    yield from _problem_at(
        blank.filter(pl.col("daily_sales").is_null()),
        "base_demand",
        "there is no base_demand, and no recent sales before the plan date to estimate it from.",
        "Fill it in (0 if it does not sell), or add its sales.",
    )
    yield from _problem_at(
        blank.filter(pl.col("daily_sales").is_not_null(), pl.col("current_facings") == 0),
        "current_facings",
        "sales with 0 facings say nothing of demand with one.",
        "Give the facings that made those sales, or a base_demand.",
    )


def _crossed_limits(terms: pl.DataFrame) -> Iterator[Problem]:
    crossed = terms.filter(pl.col("min_facings") > pl.col("max_facings"))
    for (least, most), rows in crossed.group_by("min_facings", "max_facings", maintain_order=True):
        message = f"min_facings is {least}, above the max_facings of {most}."
        yield from _problem_at(rows, "min_facings", message, "Change one, here or under [shelf].")


def _suspect_values(terms: pl.DataFrame, options: ShelfOptions) -> Iterator[str]:
    conditions = {
        "Without current_facings, the demand of {} is overstated: all of their sales are taken "
        "to come from one facing.": (
            pl.col("daily_sales").is_not_null() & pl.col("current_facings").is_null()
        ),
        "There is no demand for {}; any facings they get only fill the shelf.": (
            pl.col("base_demand") == 0
        ),
        "The margin of {} is negative.": pl.col("margin") < 0,
    }
    for sentence, applies in conditions.items():
        if skus := terms.filter(applies)["sku"].to_list():
            yield sentence.format(name_some(skus))
    if options.shelf_bonus is None and not any(options.bonus_by_shelf):
        yield f"No shelf counts as eye level; set shelf_bonus for the {options.shelves} shelves."


def _todays_shelf(terms: pl.DataFrame, options: ShelfOptions) -> Iterator[str]:
    blank = terms.filter(pl.col("current_facings").is_null())["sku"]
    today, cells = terms["current_facings"].sum(), options.columns * options.shelves
    if 0 < len(blank) < terms.height:
        yield (
            f"The gain over today's shelf is not shown, since current_facings is blank for "
            f"{name_some(blank)}; write 0 for a product that is not listed today."
        )
    elif blank.is_empty() and today != cells:
        yield (
            f"current_facings add up to {today:,} and the planned shelf has {cells:,} cells, so "
            "the gain over today's shelf includes the change of space."
        )


def _respellings(terms: pl.DataFrame) -> Iterator[str]:
    for attribute in ("segment", "brand", "size"):
        yield from respellings(terms, attribute)


def _never_listed(problem: ShelfProblem) -> Iterator[str]:
    for branch, products in problem.classes.items():
        possible = [product.sku for product in products if problem.allowed_facings(product)]
        for product in products:
            if product.sku not in possible:
                yield f"{product.sku} cannot be listed: {why_never_listed(problem, product)}."
        if possible and class_widths(problem, products) == [0]:
            yield (
                f"{name_some(possible)} cannot be listed: between min_facings and max_facings, "
                f"the class {class_name(branch)} cannot fill whole columns."
            )
