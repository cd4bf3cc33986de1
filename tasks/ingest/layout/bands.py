"""Lines that name the depot or the date of the rows below them."""

import re
from collections.abc import Mapping

import polars as pl

from schemas.errors import name_some
from schemas.file_settings import FileSettings
from schemas.table import Table
from tasks.ingest.grid import TYPED, Notes, shown
from tasks.ingest.layout.body import Body, own_column
from tasks.ingest.layout.headers import spellings
from tasks.ingest.layout.totals import says_total
from tasks.ingest.layout.unusual_rows import CELL_BREAK, PAGE, RULE, filled, roles_of
from tasks.ingest.layout.wide_tables import Layout
from tasks.ingest.meaning.names import squash
from tasks.ingest.values.dates import look_like_dates

_EVERY = {"all", "todos", "todas", ""}
_CODE_AND_NAME = (
    r"\[(.+?)\]",
    r"\D+ \((?!\d+[a-z]+\))(\S*\d\S*)\)$",
    r"(.+?) \(.*\)$",
    r"(\S+) +[-–·|] ",
    r"(\S*\d\S*?):? ",
)
_Bands = dict[str, dict[str, str]]
"""For each line, the values that it gives to columns."""


def read_bands(
    above: list[str],
    lines: pl.DataFrame,
    body: Body,
    layout: Layout,
    table: Table,
    settings: FileSettings,
    notes: Notes,
) -> pl.Series:
    """Add to the body the columns that bands give, and return the bands' rows."""
    roles = roles_of(table, layout, body)
    if roles.anchor is None:
        return lines["row"].clear()
    anchor, labels = pl.col(roles.anchor), _labels(table, roles.anchor, settings)
    no_figure = (filled(roles.quantities) == 0) if roles.quantities else pl.col("(filled)") == 1
    sparse = no_figure & (anchor.is_null() | pl.col("(line)").str.starts_with(anchor))
    labelled = (anchor.is_null() | anchor.str.contains(": |:$")) & pl.col("(line)").str.contains(
        ":"
    )
    lines = lines.filter((pl.col("(filled)") <= 6) & (sparse | labelled)).select("row", "(line)")
    texts = lines["(line)"].unique().to_list()
    below = {text: _labelled(text, labels) for text in texts}
    titles = _title_bands(above, labels, below, table)
    absent = {name for name in labels.values() if _is_absent(name, body, layout)}
    if loose := _loose_bands([text for text in texts if text not in above], labels, absent):
        first = _loose_bands(above, labels, absent & {n for v in loose.values() for n in v})
        first = dict(list(first.items())[-1:])
        below, titles = below | loose | first, titles | first
    found = [(0, titles[text]) for text in above if text in titles]
    found += [(row, below[text]) for row, text in lines.rows() if below[text]]
    for name in sorted(absent):
        values = [(row, values[name]) for row, values in found if name in values]
        if values and _may_fill(name, values, table, settings, notes):
            _fill(body, name, values)
            notes.facts["bands"] = " and ".join(filter(None, (notes.facts.get("bands"), name)))
    return pl.Series([row for row, _ in found if row], dtype=pl.UInt32)


def _is_absent(name: str, body: Body, layout: Layout) -> bool:
    if name == layout.across or name in layout.header.rivals:
        return False
    return name not in body.codes or body.codes[name].null_count() == body.codes.height


def _labels(table: Table, anchor: str, settings: FileSettings) -> dict[str, str]:
    """The column that each label, such as 'Depósito', stands for."""
    columns = [c for c in table.columns if c.type != "number" and c.name not in (anchor, "name")]
    labels = {label: c.name for c in reversed(columns) for label in spellings(table.name, c)}
    chosen = {
        squash(settings.columns[c.name]): c.name for c in columns if c.name in settings.columns
    }
    return labels | chosen


def _labelled(line: str, labels: Mapping[str, str]) -> dict[str, str]:
    """Read 'Depot: north', also if it is in two cells or beside other such pairs."""
    parts = re.split(rf"{CELL_BREAK}|\s{{2,}}|\s\|\s", line)
    values = {}
    for part, following in zip(parts, [*parts[1:], ""], strict=True):
        label, colon, value = part.partition(":")
        if squash(label) in labels and (colon or (len(parts) == 2 and following)):
            values[labels[squash(label)]] = value.strip() or following
    return values


def _title_bands(
    above: list[str], labels: Mapping[str, str], below: _Bands, table: Table
) -> _Bands:
    """Above the header, labels also describe the report, so fewer are believed."""
    recurring = {name for values in below.values() for name in values}
    believed = {"location"} if table.located else set()
    believed |= {"date"} if table.kind != "reference" else set()
    bands: _Bands = {}
    for text in above:
        for name, value in _labelled(text, labels).items():
            plain = look_like_dates(pl.Series([value]))[0] if name == "date" else True
            if name in recurring or (name in believed and plain and squash(value) not in _EVERY):
                bands.setdefault(text, {})[name] = value
    return bands


def _loose_bands(texts: list[str], labels: Mapping[str, str], absent: set[str]) -> _Bands:
    """Lines without a colon: 'Depot north', or a date alone."""
    lone = [text for text in texts if text and CELL_BREAK not in text]
    bands: _Bands = {}
    for text in lone:
        label, _, value = text.partition(" ")
        if value and ":" not in text and labels.get(squash(label)) in absent & {"location", "date"}:
            bands[text] = {labels[squash(label)]: value.strip(" -")}
    if lone and "date" in absent:
        # A mistyped date must start a band too, or its rows would join the day before.
        cells = pl.Series(lone)
        dated = look_like_dates(cells) | cells.str.contains(r"^\d\d?/\d\d?/\d+$|^\d{4}-\d\d-\d\d$")
        bands |= {text: {"date": text} for text in cells.filter(dated)}
    return bands


def _may_fill(
    name: str, values: list[tuple[int, str]], table: Table, settings: FileSettings, notes: Notes
) -> bool:
    only_title = values[-1][0] == 0
    if name == "location":
        return not (only_title and settings.location)
    if name == "date" and table.kind == "snapshot":
        return settings.date_column != "ignore"
    if name == "date" and only_title:
        notes.warnings.append(f"Every row is dated {shown(values[-1][1])}, from its title.")
    return True


def _fill(body: Body, name: str, values: list[tuple[int, str]]) -> None:
    rows, texts = zip(*values, strict=True)
    codes = body.add_texts(pl.Series(texts, dtype=pl.String))
    codes = pl.concat([codes.clear(1), codes.set(pl.Series(texts) == "", None)])
    passed = pl.Series(rows, dtype=pl.UInt32).search_sorted(body.codes["row"], side="right")
    body.codes = body.codes.with_columns(codes.gather(passed).alias(name))


def read_bare_bands(
    lines: pl.DataFrame, body: Body, table: Table, settings: FileSettings, notes: Notes
) -> list[int]:
    """Lines with just a name are depots if the same SKUs come under several; categories are not."""
    lone = lines.filter(pl.col("(filled)") == 1)
    wanted = table.located and "location" not in body.codes and not settings.location
    if not (wanted and "sku" in body.codes and lone.height > 1):
        return []
    if lone["row"][0] != body.codes["row"][0]:
        return []
    trial = Body(body.codes.select("row", "sku"), body.texts)
    trial.drop(lone["row"])
    values = list(zip(lone["row"], lone["(line)"], strict=True))
    _fill(trial, "location", values)
    pairs = pl.DataFrame([trial.text("location"), trial.text("sku")]).unique()
    if not pairs["sku"].is_duplicated().any() or pairs["sku"].is_in(lone["(line)"].implode()).any():
        return []
    _fill(body, "location", values)
    notes.facts["bands"] = "location"
    names = name_some(map(shown, lone["(line)"].unique(maintain_order=True)))
    notes.warnings.append(f"The lines {names} are read as the locations of the rows below them.")
    return lone["row"].to_list()


def read_product_bands(
    lines: pl.DataFrame, body: Body, layout: Layout, table: Table, notes: Notes
) -> bool:
    """Give each row the SKU of the line above its group, if the rows themselves have none."""
    roles = roles_of(table, layout, body)
    is_given = "sku" in layout.header.rivals or "sku" in layout.header.computed
    if table.kind == "reference" or "sku" not in table.key or is_given or not roles.quantities:
        return False
    totals = lines.filter(says_total(roles))["row"]
    is_data = (filled(roles.quantities) > 0) & ~pl.col("row").is_in(totals.implode())
    # Just below the header, there can only be a band or a row of units of measure.
    is_data &= pl.col("row") > layout.header.row + 1
    if "sku" in body.codes and body.codes.select((is_data & (filled(["sku"]) > 0)).any()).item():
        return False
    sku = next(column for column in table.columns if column.name == "sku")
    labels = dict.fromkeys(spellings(table.name, sku), "sku")
    others = _labels(table, "sku", FileSettings())
    bare = lines.filter(filled(roles.quantities) == 0, pl.col("(filled)").is_between(1, 3))
    bands = [
        (row, line)
        for row, line in bare.filter(~says_total(roles))["row", "(line)"].rows()
        if not _labelled(line, others) and not re.search(rf"(?i){PAGE}|^{RULE}$", line)
        if not line.startswith(TYPED) and not re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", line)
    ]
    data = body.codes.filter(is_data)["row"]
    if not bands or data.is_empty() or bands[0][0] > data[0]:
        return False
    above = pl.Series([row for row, _ in bands], dtype=pl.UInt32).search_sorted(data) - 1
    codes = {row: _code_in(line, labels) for row, line in map(bands.__getitem__, above.unique())}
    # Groups may be of customers or categories as well, and those have no codes.
    if sum(is_sure for _, is_sure in codes.values()) * 2 <= len(codes):
        return False
    _fill(body, "sku", sorted((row, code) for row, (code, _) in codes.items()))
    body.codes = body.codes.with_columns(pl.when(is_data).then("sku"))
    body.drop(pl.concat([totals, pl.Series([row for row, _ in bands], dtype=pl.UInt32)]))
    notes.skip("band", len(bands))
    notes.skip("total", len(totals))
    notes.facts["bands"] = "sku"
    if not notes.facts.get("profile"):
        examples = name_some((shown(code) for code, _ in codes.values()), 3)
        notes.warnings.append(f"The SKUs are read from the lines above their rows: {examples}.")
    return True


def _code_in(line: str, labels: Mapping[str, str]) -> tuple[str, bool]:
    """The code in a line such as 'A1 (Ale)' or 'Item: A1 - Ale', and whether it is surely one."""
    labelled = _labelled(line, labels).get("sku")
    text = (labelled or line).partition(CELL_BREAK)[0]
    if labels.get(squash(text.partition(" ")[0])) == "sku" and " " in text and not labelled:
        text = labelled = text.partition(" ")[2]
    for pattern in _CODE_AND_NAME:
        if found := re.match(pattern, text):
            return found[1].strip(), True
    return text, bool(labelled or re.fullmatch(r"\S*\d\S*", text))


def fill_outline(body: Body, table: Table, notes: Notes) -> None:
    """A pivot table names a depot or a date on its first row only, and never twice in a row."""
    others = [name for name in body.codes.columns if name not in ("row", "date", "location")]
    others = [name for name in others if not name.startswith(own_column(0)[0])]
    for name in ("location", "date"):
        if not table.located or name not in body.codes or not body.codes[name].has_nulls():
            continue
        if name == "date" and table.kind == "reference":
            continue
        cells = body.codes[name]
        if cells[0] is None or (cells == cells.shift()).any() or cells.null_count() < 2:
            continue
        if cells.null_count() * 2 >= len(cells):
            heading = cells.is_not_null() & body.codes.select(filled(others) == 0).to_series()
            body.codes = body.codes.with_columns(cells.forward_fill()).filter(~heading)
            notes.skip("band", int(heading.sum()))
            notes.warnings.append(f"Blank cells of {name} are filled from the row above.")
