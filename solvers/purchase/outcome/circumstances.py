"""What sets a line apart from one with plain stock and a plain forecast, in a buyer's words."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import polars as pl

from schemas.errors import count
from solvers.purchase.inputs.list_columns import dated_rows
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.problem import NOISE


def circumstances(outlook: Outlook) -> dict[int, list[str]]:
    """Return the phrases that go in each line's reason. Most lines have none."""
    lines, known = outlook.lines, outlook.availability
    found: dict[int, list[str]] = defaultdict(list)

    def say(amounts: pl.Series | np.ndarray, words: Callable[[float], str]) -> None:
        amounts = np.asarray(amounts, np.float64)
        for line in np.flatnonzero(amounts > NOISE).tolist():
            found[line].append(words(float(amounts[line])))

    def units(words: str) -> Callable[[float], str]:
        return lambda amount: f"{count(round(amount, 1), 'unit')} {words}"

    def total(rows: pl.DataFrame) -> np.ndarray:
        return np.bincount(rows["line"], rows["units"], lines.height)

    orders, day = dated_rows(lines["booked"]), pl.col("day")
    ahead = outlook.timetable.covered * outlook.periods.length
    say(lines["reserved"], units("reserved"))
    say(lines["unsaleable"], units("blocked or expired"))
    say(known.expired.sum(axis=1), units("will expire unsold"))
    say(~lines["stocked"], lambda _: "not stocked")
    say(total(orders.filter(day < 0)), units("owed to customers"))
    say(total(orders.filter(day >= 0, day < ahead)), units("booked by customers"))
    say(lines["min_stock"], lambda least: f"a min_stock of {least:,g}")
    if outlook.options.target == "cover":
        late = lines["late_days"] * lines["stocked"]
        say(late, lambda days: f"{count(days, 'day')} more for late deliveries")
    say(lines["in_kits"], lambda _: "with its demand in kits")
    say(outlook.shipments.sum(axis=1), lambda _: "with the demand of the locations it supplies")
    say(outlook.moved_out, units("go to other locations"))
    say(total(outlook.transfers.filter(kind="surplus")), units("come from a surplus"))
    named = lines.select("borrows_from", "inherited").with_row_index()
    for line, like, inherited in named.filter(
        pl.any_horizontal(pl.exclude("index").is_not_null())
    ).rows():
        found[line] += [f"forecast like {like}"] if like else []
        found[line] += [f"counting {old['units']:,g} of {old['sku']}" for old in inherited or ()]
    return found
