"""A column of units that may not hold the units that the table means."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import count, name_some
from tasks.ingest.layout.body import own_column
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.sql import literal, quoted
from tasks.ingest.meaning.suspicion.finding import Scene, Suspicion
from tasks.ingest.meaning.vocabulary import is_just, says

_LEAST_ROWS = 10
"""Fewer negative rows may be a day's credit notes."""
_LEAST_FLAGS = 3


def is_about_quantities(header: str) -> bool:
    return is_unit(header) or _is_figure(header, "received", "outstanding", "deletion", "returned")


def is_unit(header: str) -> bool:
    return says(header, "unit") and not says(header, "quantity")


def _is_figure(header: str, *topics: str) -> bool:
    return says(header, *topics) and not says(header, "not_a_quantity") and "%" not in header


def negative_sales(scene: Scene) -> Iterator[Suspicion]:
    """A stock ledger shows what leaves as negative."""
    rows = scene.rows
    if scene.table.name != "sales" or not scene.units_header or says(scene.label, "return"):
        return
    signs = rows.body.codes.select(down=(scene.units < 0).sum(), up=(scene.units > 0).sum())
    negative, positive = signs.row(0)
    is_meant = rows.own_settings.compute.get("units")
    if negative < _LEAST_ROWS or negative * 2 <= positive or (is_meant and not positive):
        return
    for at, _ in scene.columns():
        returns = [
            n for text, n in scene.values(at)["text", "negative"].rows() if says(text, "return")
        ]
        if sum(returns) == negative:
            return
    message = (
        f"The units under {scene.units_header!r} are negative in {negative:,} of "
        f"{count(negative + positive, 'row')}"
    )
    if negative <= positive or is_meant:
        yield Suspicion("warn", f"{message}, which count as returns.")
        return
    yield Suspicion(
        "stop",
        f"{message}, as in a ledger where what is sold leaves the stock. If they are returns, set "
        "compute without the minus sign.",
        where=_negative_kinds(scene) if positive else None,
        compute={"units": f"-{scene.units_sql}"},
    )


def _negative_kinds(scene: Scene) -> str | None:
    """With no word for them, the receipts of a ledger show as a type that is never negative."""
    for at, header in scene.columns():
        values = scene.values(at)
        never = [t for t in values.filter(negative=0)["text"] if not says(t, "return", "void")]
        if never and says(header, "type") and not says(header, "movement_type"):
            return f"{quoted(header)} NOT IN ({', '.join(map(literal, never))})"
    return None


def partly_received(scene: Scene) -> Iterator[Suspicion]:
    """Of an order, only what has neither come nor been cancelled is still to come."""
    ordered = scene.units_header
    if scene.table.name != "open_orders" or not ordered or says(ordered, "outstanding"):
        return
    if "units" in scene.rows.settings.compute:
        return
    figures = {
        header: scene.rows.numbers(own_column(at))
        for at, header in scene.columns()
        if _is_figure(header, "received", "outstanding", "deletion") and _holds_figures(scene, at)
    }
    left = [header for header in figures if says(header, "outstanding")]
    gone = [h for h in figures if h not in left and scene.first_row(figures[h] > 0)]
    if left:
        header, sql, is_odd = left[0], quoted(left[0]), figures[left[0]] > scene.units
        if not scene.first_row(figures[header].ne_missing(scene.units)):
            return
        if scene.first_row(figures[header].is_null()):
            sql = f"coalesce({sql}, 0)"
        is_plain = len(left) == 1 and not scene.first_row(is_odd)
    elif gone:
        header = gone[0]
        sql = f"greatest({' - '.join(map(quoted, [ordered, *gone]))}, 0)"
        # A supplier may send a little too much, but not half as much again.
        is_odd = pl.sum_horizontal(figures[each] for each in gone) > scene.units * 1.5
        is_plain = sum(says(each, "received") for each in gone) < 2 and not scene.first_row(is_odd)
    else:
        return
    message = f"It has {ordered!r} beside {header!r}"
    # Our own name for the column means what is still to come, so the file contradicts itself.
    if is_plain and squash(ordered) != "units":
        message += f", so the units still to come are read as {sql}."
        yield Suspicion("apply", message, header, compute={"units": sql})
    else:
        message += ", and it is not clear how many units are still to come."
        yield Suspicion("stop", message, header, compute={"units": sql})


def _holds_figures(scene: Scene, at: int) -> bool:
    column = own_column(at)
    is_flag = says(scene.rows.title(at), "deletion") and not says(scene.rows.title(at), "quantity")
    return not is_flag and scene.first_row(scene.rows.numbers(column).is_not_null()) is not None


def flag_as_units(scene: Scene) -> Iterator[Suspicion]:
    """Read as numbers, yes and no would be one unit and none."""
    header, rows = scene.units_header, scene.rows
    if not header or "units" in rows.settings.compute or says(header, "quantity"):
        return
    asks = header.endswith("?") or (
        says(header, "in_stock") and rows.body.codes.height >= _LEAST_FLAGS
    )
    codes = rows.body.distinct("units")
    if not 0 < len(codes) <= 3:
        return
    cells = list(rows.texts("units").values())
    in_words = not any(cell[:1].isdigit() for cell in cells)
    if all(is_just(cell, "yes", "no") for cell in cells) and (in_words or asks) and cells != ["0"]:
        yield Suspicion(
            "stop",
            f"The column {header!r} holds only {name_some(map(repr, cells))}, so it seems to say "
            "yes or no, and not how many. Export the quantity, and name its header in the setting "
            f"columns. If these are quantities, set compute = {{ units = {quoted(header)!r} }}.",
        )


def mixed_units(scene: Scene) -> Iterator[Suspicion]:
    """Cases and pieces cannot be added up."""
    if scene.table.kind == "reference" or not scene.units_header:
        return
    for at, header in scene.columns():
        values = scene.values(at) if is_unit(header) else None
        if values is None or not values["text"].str.contains(r"\pL").all():
            continue
        names = [("each" if is_just(t, "each") else squash(t).rstrip("s")) for t in values["text"]]
        if len(set(names)) < 2:
            continue
        message = f"The column {header!r} has several units: {name_some(values['text'], 6)}."
        unit = pl.col(own_column(at)).replace_strict(values["code"], names, default=None)
        if sku := scene.sku_with_several(unit):
            others = (
                text for text, name in zip(values["text"], names, strict=True) if name != "each"
            )
            sizes = " ".join(f"WHEN {literal(text)} THEN <units in one>" for text in others)
            yield Suspicion(
                "stop",
                f"{message} {sku} is counted in more than one, and they cannot be added up.",
                header,
                compute={"units": f"{scene.units_sql} * CASE {quoted(header)} {sizes} ELSE 1 END"},
            )
        else:
            advice = (
                "Each product must be counted in one unit in all files: convert with `compute`."
            )
            yield Suspicion("warn", f"{message} {advice}", header)
