"""Stock reconciles with sales and receipts. Where it does not, say which export is at fault."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import chain, islice

import polars as pl
from polars import col

from schemas.errors import count
from tasks.safeguards.balance import Balance
from tasks.safeguards.doubt import Doubt, figure, in_units
from tasks.safeguards.mismatch import Rule, Scales, is_habit
from tasks.safeguards.night import LINE, Night
from tasks.store.frames import fetch, on_days
from tasks.store.stock_days import stock_days

_EXPECTED = col("left") + col("due")
_CLOSING = pl.when("is_counted").then("closing")
_FLOOR = col("left") - col("unseen")
_CEILING = (col("left") + col("most") + col("overdue")).clip(0)
_HAS_SALES = (col("blind") == 0) & (col("days") > 0)
_FIX_STOCK = "Export the stock again, whole. If it is right, as after a stocktake, approve the run."


def stock_doubts(night: Night, scales: Scales) -> list[Doubt]:
    """Give the first explanation that fits, since the later ones would only repeat it."""
    explanations = _wrong_sales(night, scales)
    if night.plans_from_stock:
        explanations = chain(
            _wrong_export(night, scales), explanations, _wrong_lines(night, scales)
        )
    return list(islice(explanations, 1))


def missing_stock(night: Night, balance: Balance) -> Iterator[Doubt]:
    """Doubt a new export without rows, and an old stock that deliveries have since changed.

    An old stock is rolled forward, which is only as right as the due dates of those deliveries.
    """
    if not night.plans_from_stock or night.is_preview or balance.end >= night.job.date:
        return
    counted = set(stock_days(night.store)["date"] + night.overnight)
    earlier = [each.date for each in night.accepted if each.date <= night.job.date][::-1]
    week_ago = night.job.date - timedelta(7)
    nights = ((day not in counted, day == week_ago) for day in earlier[:14])
    is_usual = earlier[0] not in counted or is_habit(nights)
    has_sold = bool(night.sales_dates) and night.sales_dates[-1] >= balance.end
    arrived = night.tables["past_receipts"].filter(col("date") >= balance.end)
    is_empty = any(
        not load.row_count and night.hashes.get(load.file) == load.sha256
        for load in night.new_loads("stock")
    )
    if is_empty or (has_sold and not is_usual and not arrived.is_empty()):
        old = f"the latest stock is of {balance.end - night.overnight}"
        message = f"Today's stock has not come: {old}, and orders have fallen due since."
        yield night.doubt(
            "missing stock",
            "stock",
            f"It has no rows, and {old}." if is_empty else message,
            "Export today's stock. Or approve the run, to plan from that stock and the sales and "
            "orders due since.",
        )


def _of_stock(
    night: Night, scales: Scales, message: str, lines: pl.DataFrame, fix: str = _FIX_STOCK
) -> Doubt:
    counted = scales.tonight.end - night.overnight
    return night.doubt("stock balance", "stock", message, fix, lines, (counted, counted))


def _wrong_export(night: Night, scales: Scales) -> Iterator[Doubt]:
    """Doubt a stock that is an old one, or is in another unit."""
    start, of_stock = scales.tonight.start, partial(_of_stock, night, scales)
    if (lines := scales.broken(_unmoved)) is not None:
        yield of_stock(
            f"The stock of {count(lines.height, 'line')} is just as it was on {start}, though "
            "they have sold since, so this looks like an old export.",
            lines,
        )
    if (lines := _earlier_count_again(night, scales.tonight)) is not None:
        day = lines["copy_of"][0]
        yield of_stock(f"The stock is that of {day} again, so this is an old export.", lines)
    if (lines := scales.broken(_rescaled)) is not None:
        times = figure(float(lines["found"].sum()) / float(lines["expected"].sum()))
        yield of_stock(
            f"The stock of {count(lines.height, 'line')} is {times} times what sales and "
            f"receipts since {start} leave. Has its unit changed, or are rows repeated?",
            lines,
        )


def _wrong_sales(night: Night, scales: Scales) -> Iterator[Doubt]:
    start, eve = scales.tonight.start, scales.tonight.end - timedelta(1)
    days = f"{start} to {eve}" if start < eve else f"{eve}"
    for direction, word in ((1, "more"), (-1, "less")):
        if (lines := scales.broken(partial(_misreported_sales, direction))) is not None:
            yield night.doubt(
                "sales balance",
                "sales",
                f"The sales of {days} are far {word} than usual on {count(lines.height, 'line')}, "
                f"and the stock does not bear that out: they say {in_units(lines['found'])}, and "
                f"the stock fell by {in_units(lines['expected'])}.",
                "Export those days again, whole and in units. If they are right, approve the run.",
                lines,
                (start, eve),
            )


def _wrong_lines(night: Night, scales: Scales) -> Iterator[Doubt]:
    """Doubt lines whose stock has moved to another code, is left out, or is far off."""
    of_stock = partial(_of_stock, night, scales)
    if (lines := _recoded(night, scales.tonight)) is not None:
        yield of_stock(
            f"The stock of {count(lines.height, 'line')} seems to have moved to a new code.",
            lines,
            "Export it under the old code. If the code has changed, give the old one a replaced_by "
            "in the products table.",
        )
    if (lines := scales.broken(_omitted)) is not None:
        should = f"that should have {in_units(lines['expected'])} left"
        yield of_stock(f"The stock has no row for {count(lines.height, 'line')} {should}.", lines)
    for rule in (_mostly_gone, _widely_short, _multiplied, _widely_off):
        if (lines := scales.broken(rule)) is not None:
            gaps = (lines["found"].fill_null(0) - lines["expected"]).abs()
            yield of_stock(
                f"The stock of {count(lines.height, 'line')} is {in_units(lines['found'])}, which "
                f"is {in_units(gaps)} off what the stock of {scales.tonight.start} and the sales "
                "and receipts since leave.",
                lines,
            )


def _unmoved(balance: Balance) -> Rule:
    should_move = (col("sold") > 0) & ((col("sold") - col("due")).abs() > 0.5)
    should_move &= col("opening") > 0  # Without stock, goods are sold as they come in.
    is_off = (col("closing") == col("opening")) & ~col("fits")
    lines = 1 if balance.receipts_known else 2
    return Rule(is_off, _EXPECTED, _CLOSING, 0.1, 0.7, lines, among=should_move)


def _earlier_count_again(night: Night, balance: Balance) -> pl.DataFrame | None:
    """Find a stock that does not reconcile, and is row for row that of a day in the last month."""
    lines = balance.lines.filter(_HAS_SALES, ~col("fits"))
    if lines.height < max(3, 0.3 * balance.lines.filter(col("sold") > 0).height):
        return None
    today = balance.end - night.overnight
    days = [today - timedelta(back) for back in range(32)]
    digests = fetch(
        night.store,
        "SELECT date, bit_xor(hash(location, sku, units)) AS digest, "
        "count(DISTINCT units) AS kinds FROM ingested.stock "
        f"WHERE replaced_by IS NULL AND {on_days(days)} GROUP BY ALL",
    )
    same = digests.filter(col("digest") == col("digest").sort_by("date").last(), col("kinds") > 2)
    # Stock that often comes back to the same figures is simply kept at a level.
    if same.height != 2 or digests["digest"].n_unique() < digests.height - 1 or digests.height < 3:
        return None
    return lines.with_columns(expected=_EXPECTED, found=_CLOSING, copy_of=same["date"].min())


def _rescaled(balance: Balance) -> Rule:
    """Most lines are out by one and the same factor. Deliveries and losses are never so even."""
    among = (col("blind") == 0) & (_EXPECTED > 0) & (col("closing") > 0)
    factor = (col("closing") / _EXPECTED).filter(among & ~col("fits")).median().over("location")
    is_far = (factor >= 1.9) | (factor <= 0.55)
    if balance.receipts_known and balance.start < balance.end:
        is_far = (factor - 1).abs() >= 0.1
    is_even = (col("closing") - factor * _EXPECTED).abs() <= 0.5 + 0.01 * col("closing")
    # Lines that are all alike would be out by one factor after a late or early delivery too.
    is_varied = _EXPECTED.filter(among).n_unique().over("location") > 1
    is_unexplained = ~col("closing").is_between(col("left"), _CEILING)
    is_off = is_far & is_even & is_varied & ~col("fits")
    is_off &= (is_unexplained | (factor > 1) | balance.receipts_known) & (col("closing") >= 4)
    return Rule(is_off, _EXPECTED, _CLOSING, of_sales=0.2, of_lines=0.5, lines=2, among=among)


def _misreported_sales(direction: int, _: Balance) -> Rule:
    """The sales are far from usual, while the fall in stock is nearer to it."""
    sold, usual = col("sold"), col("usual")
    certain, likely = (col("opening") + col(name) - col("closing") for name in ("least", "due"))
    is_certain_nearer = (certain - usual).abs() < (likely - usual).abs()
    implied = pl.when(is_certain_nearer).then(certain).otherwise(likely)
    more, less = (sold, implied) if direction > 0 else (implied, sold)
    is_off = _HAS_SALES & ~col("fits") & (implied >= 0) & (more > 1.25 * less + 1)
    # A line that is missing from the stock, or has none, may be the stock's own fault.
    is_off &= (col("closing") > 0) | (direction > 0)
    is_off &= implied.is_between(usual / 4 - 2, 3 * usual + 3)
    ratio = (sold.filter(is_off).sum() / usual.filter(is_off).sum()).over("location")
    implied_ratio = (implied.filter(is_off).sum() / usual.filter(is_off).sum()).over("location")
    is_unusual = ratio > 1.4 if direction > 0 else ratio < 0.65
    # On a real peak or a quiet day, the lines that reconcile are just as far from usual.
    fitting = usual.filter("fits").sum()
    beside = ratio * fitting / sold.filter("fits").sum()
    is_alone = beside > 1.4 if direction > 0 else beside < 0.65
    is_unusual &= is_alone | (fitting < 0.15 * usual.sum())
    is_nearer = (implied_ratio - 1).abs() < 0.6 * (ratio - 1).abs()
    return Rule(is_off & is_unusual & is_nearer, implied, sold, of_sales=0.08)


def _recoded(night: Night, balance: Balance) -> pl.DataFrame | None:
    """Find lines whose stock has gone, while a SKU that is new there has just that much."""
    gone = balance.lines.filter(col("closing") == 0, col("rate") > 0, _EXPECTED >= 5, ~col("fits"))
    is_new = ~col("was_counted") & (col("rate") == 0) & (col("most") == 0)
    new = balance.lines.filter(is_new, col("closing") > 0)
    new = new.select("location", successor="sku", expected=(col("closing") + col("sold")).round(3))
    pairs = gone.with_columns(expected=_EXPECTED.round(3), found=_CLOSING).join(
        new, on=["location", "expected"]
    )
    products = night.tables.get("products")
    if products is not None and "discontinued" in products:
        pairs = pairs.join(products.filter("discontinued"), on="sku", how="anti")
    pairs = pairs.sort("successor").unique(LINE, keep="first")
    return pairs.with_columns(detail=pl.format("now {}", "successor")) if pairs.height else None


def _omitted(_: Balance) -> Rule:
    remaining = _FLOOR + col("least")
    return Rule(~col("is_counted") & (remaining > 2), _EXPECTED, _CLOSING, of_sales=0.03)


def _mostly_gone(_: Balance) -> Rule:
    floor = pl.when(col("closing") == 0).then(_FLOOR + col("least")).otherwise(_FLOOR)
    is_off = (floor - col("closing") > 3) & (col("closing") < floor / 2) & (floor > 0)
    return Rule(is_off, col("left") + col("least"), _CLOSING, of_sales=0.1)


def _widely_short(_: Balance) -> Rule:
    is_off = _FLOOR - col("closing").clip(0) > pl.max_horizontal(2, 0.15 * _FLOOR)
    return Rule(is_off, col("left") + col("least"), _CLOSING, of_sales=0.25, of_lines=0.2, lines=2)


def _widely_off(balance: Balance) -> Rule:
    """Many lines are out, in either direction, by more than their receipts can explain."""
    closing, slack = col("closing").clip(0), pl.max_horizontal(2, 0.1 * _EXPECTED)
    if balance.receipts_known:
        ceiling = _CEILING + col("listed") * (col("days") == 0)
        is_off = (closing > ceiling + slack) | (closing < _FLOOR + col("least") - slack)
        return Rule(is_off, _EXPECTED.clip(0), _CLOSING, of_sales=0.15, of_lines=0.4, lines=2)
    # Any one line may have had a delivery, but errors that cancel out show a mix-up.
    gap = closing - _EXPECTED
    is_off = _HAS_SALES & (gap.abs() > slack) & (gap.sum().abs() < 0.1 * gap.abs().sum())
    return Rule(is_off, _EXPECTED.clip(0), _CLOSING, of_sales=0.15, of_lines=0.6, lines=4)


def _multiplied(balance: Balance) -> Rule:
    """Stock has grown beyond any delivery. Where receipts are not listed, one may be large."""
    level = pl.max_horizontal("opening", _EXPECTED)
    is_off = (col("closing") > 4 * level) & (col("closing") > _CEILING + 10 * col("rate") + 10)
    if balance.receipts_known:
        return Rule(is_off & (level > 0), _EXPECTED.clip(0), _CLOSING, of_sales=1)
    is_off = (col("closing") > 4 * level) & (col("closing") > _EXPECTED + 20 * col("rate") + 10)
    is_off &= col("closing") > _CEILING
    return Rule(is_off, _EXPECTED.clip(0), _CLOSING, of_sales=10, of_lines=0.5, among=level > 0)
