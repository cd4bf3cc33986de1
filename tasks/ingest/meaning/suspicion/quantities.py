"""A column of units that may not hold the units that the table means."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import count, name_some
from schemas.shared_tables import UNITS
from tasks.ingest.layout.body import own_column
from tasks.ingest.layout.headers import first_cells
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.sql import literal, quoted
from tasks.ingest.meaning.suspicion.evidence import Evidence, Suspicion, listed
from tasks.ingest.meaning.suspicion.row_kinds import ORDER_LISTS, is_flag
from tasks.ingest.meaning.vocabulary import is_just, says
from tasks.ingest.values.columns import could_be

_LEAST_ROWS = 10
"""Fewer negative rows may be a day's credit notes."""
_LEAST_FLAGS = 3


def is_about_quantities(header: str) -> bool:
    topics = ("received", "shipped", "outstanding", "deletion", "returned")
    return is_unit(header) or _is_figure(header, *topics)


def is_unit(header: str) -> bool:
    return says(header, "unit") and not says(header, "quantity")


def _is_figure(header: str, *topics: str) -> bool:
    return says(header, *topics) and not says(header, "not_a_quantity") and "%" not in header


def negative_sales(evidence: Evidence) -> Iterator[Suspicion]:
    """A stock ledger shows what leaves as negative."""
    rows = evidence.rows
    if (
        evidence.table.name != "sales"
        or not evidence.units_header
        or says(evidence.label, "return")
    ):
        return
    down, up = evidence.units.filter(evidence.units < 0), evidence.units.filter(evidence.units > 0)
    signs = rows.body.codes.select(a=down.len(), b=up.len(), c=-down.sum(), d=up.sum())
    negative, positive, units_out, units_in = signs.row(0)
    is_meant = "units" in rows.own_settings.compute
    is_mostly = negative > positive and not is_meant
    # One large credit note is no pattern.
    is_much = positive >= _LEAST_ROWS and negative > 1 and units_out * 2 > units_in
    if not ((is_mostly and negative >= _LEAST_ROWS) or is_much) or _are_returns(evidence, negative):
        return
    message = (
        f"The units under {evidence.units_header!r} are negative in {negative:,} of "
        f"{count(negative + positive, 'row')}"
    )
    if not is_mostly:
        share = f"{units_out / units_in:.0%}"
        yield Suspicion("warn", f"{message}. They count as returns, and undo {share} of the sales.")
        return
    message += (
        ", as in a ledger where what is sold leaves the stock. (For a file of returns, leave the "
        "minus sign out of the setting below.)"
    )
    kinds, where = _kinds_of_movement(evidence) if positive else ("", None)
    if not kinds and units_in * 4 > units_out:
        kinds, where = (
            " The positive rows are too large to be returns.",
            f"{evidence.units_sql} < 0",
        )
    yield Suspicion(
        "stop", (message + kinds).strip(), where=where, compute={"units": f"-{evidence.units_sql}"}
    )


def _are_returns(evidence: Evidence, negative: int) -> bool:
    """Whether some column calls every negative row a return."""
    for at, _ in evidence.columns():
        values = evidence.values(at).head(100)["text", "negative"].rows()
        if sum(rows for text, rows in values if says(text, "return")) == negative:
            return True
    return False


def _kinds_of_movement(evidence: Evidence) -> tuple[str, str | None]:
    """A sentence on the ledger's column of types, and a filter unless another check gives one."""
    for at, header in evidence.columns():
        values = evidence.values(at)
        if not (says(header, "type", "movement_type") and values.filter(negative=0).height):
            continue
        if says(header, "movement_type") or any(says(text, "sale") for text in values["text"]):
            return " ", None
        sold = values.top_k(1, by="negative")["text"][0]
        kinds = [text for text in values["text"] if text == sold or says(text, "return")]
        sentence = f" The column {header!r} has {listed(values)}, of which {sold!r} may be sales."
        return sentence, f"{quoted(header)} IN ({', '.join(map(literal, kinds))})"
    return "", None


def partly_received(evidence: Evidence) -> Iterator[Suspicion]:
    """Of an order, only what has neither come nor been cancelled is still to come."""
    ordered = evidence.units_header
    if evidence.table.name not in ORDER_LISTS or not ordered or says(ordered, "outstanding"):
        return
    if "units" in evidence.rows.settings.compute:
        return
    # What a supplier has shipped is still to come, but what we have shipped is no longer owed.
    done = ("received", "shipped") if evidence.table.name == "customer_orders" else ("received",)
    figures = {
        header: evidence.rows.numbers(own_column(at))
        for at, header in evidence.columns()
        if _is_figure(header, *done, "outstanding", "deletion") and _holds_figures(evidence, at)
    }
    left = [header for header in figures if says(header, "outstanding")]
    gone = [h for h in figures if h not in left and evidence.first_row(figures[h] > 0)]
    if left:
        header, sql, is_odd = left[0], quoted(left[0]), figures[left[0]] > evidence.units
        if not evidence.first_row(figures[header].ne_missing(evidence.units)):
            return
        if evidence.first_row(figures[header].is_null()):
            sql = f"coalesce({sql}, 0)"
        is_plain = len(left) == 1 and not evidence.first_row(is_odd)
    elif gone:
        header = gone[0]
        sql = f"greatest({' - '.join(map(quoted, [ordered, *gone]))}, 0)"
        # A supplier may send a little too much, but not half as much again.
        is_odd = pl.sum_horizontal(figures[each] for each in gone) > evidence.units * 1.5
        is_plain = sum(says(each, *done) for each in gone) < 2 and not evidence.first_row(is_odd)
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


def _holds_figures(evidence: Evidence, at: int) -> bool:
    header = evidence.rows.title(at)
    if not says(header, "quantity") and is_flag(header):
        return evidence.holds_quantities(at)
    return evidence.first_row(evidence.rows.numbers(own_column(at)).is_not_null()) is not None


def flag_as_units(evidence: Evidence) -> Iterator[Suspicion]:
    """Read as numbers, yes and no would be one unit and none."""
    header, rows = evidence.units_header, evidence.rows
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


def mixed_units(evidence: Evidence) -> Iterator[Suspicion]:
    """Cases and pieces cannot be added up."""
    if evidence.table.kind == "reference" or not evidence.units_header:
        return
    for at, header in evidence.columns():
        # A quantity in the base unit does not depend on the unit in which the line was entered.
        is_other = says(header, "entered") and not says(evidence.units_header, "entered")
        applies = is_unit(header) and not is_other and not says(evidence.units_header, "base")
        values = evidence.values(at) if applies else None
        if values is None or not values["text"].str.contains(r"\pL").all():
            continue
        names = [("each" if is_just(t, "each") else squash(t).rstrip("s")) for t in values["text"]]
        if len(set(names)) < 2:
            if (
                evidence.table.name in ORDER_LISTS
                and names
                and says(values["text"][0], "packaging")
            ):
                yield Suspicion(
                    "warn",
                    f"The column {header!r} says that its quantities are in {values['text'][0]!r}. "
                    "If stock and sales are not, convert them with `compute`.",
                    header,
                )
            continue
        message = f"The column {header!r} has several units: {name_some(values['text'], 6)}."
        unit = pl.col(own_column(at)).replace_strict(values["code"], names, default=None)
        if sku := evidence.sku_with_several(unit):
            others = [
                text for text, name in zip(values["text"], names, strict=True) if name != "each"
            ]
            message += f" {sku} is counted in more than one, and they cannot be added up."
            yield Suspicion(
                "stop", message, header, compute={"units": _in_one_unit(evidence, header, others)}
            )
        else:
            advice = (
                "Each product must be counted in one unit in all files: convert with `compute`."
            )
            yield Suspicion("warn", f"{message} {advice}", header)


def _in_one_unit(evidence: Evidence, header: str, packs: list[str]) -> str:
    """SQL for the quantity in the base unit: a column that has it, or a formula to complete."""
    rows = evidence.rows
    for at in rows.header.unused():
        cell = rows.title(at)
        is_base = says(cell, "base") and says(cell, "quantity") and not says(cell, "reserved")
        if is_base and could_be(UNITS, first_cells(rows.grid, rows.header, at)):
            return quoted(cell)
    sizes = " ".join(f"WHEN {literal(pack)} THEN <units in one>" for pack in packs)
    return f"{evidence.units_sql} * CASE {quoted(header)} {sizes} ELSE 1 END"
