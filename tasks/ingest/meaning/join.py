"""Complete each row from another file, such as an order's lines from its header."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from schemas.errors import count, did_you_mean, name_some
from schemas.file_settings import FileSettings, Join
from schemas.settings import Settings
from tasks.ingest.folder import joined_files, list_files, settings_for
from tasks.ingest.formats.detect import load_grid, open_sheets
from tasks.ingest.grid import Grid, Notes, UnreadableError, shown, tidy
from tasks.ingest.layout.body import own_column
from tasks.ingest.layout.headers import Header
from tasks.ingest.meaning.file_rows import FileRows, position_of
from tasks.ingest.meaning.names import squash
from tasks.ingest.values.parsing import as_written


@dataclass(frozen=True)
class JoinedFile:
    name: str
    join: Join
    headers: list[str]
    rows: pl.DataFrame
    """`row`, `key`, and one column of text for each of `headers`. Equal rows are there once."""

    def beside(self, grid: Grid, header: Header, settings: FileSettings) -> tuple[Grid, Header]:
        """Put its columns after the last of the file's own. Of two equal headers, the own wins."""
        key_at, own = position_of(header, self.join.on, "join"), len(header.cells)
        taken = set(map(squash, header.cells))
        new = {str(at): cell for at, cell in enumerate(self.headers) if squash(cell) not in taken}
        renamed = {old: str(own + at) for at, old in enumerate(new)}
        titles = pl.DataFrame([[header.cells[key_at], *new.values()]], ["key", *new], orient="row")
        found = pl.concat([titles, self.rows.select("key", *new)]).rename(renamed)
        found = found.unique("key", keep="first")
        is_filled = any(header.find(name) == key_at for name in settings.fill_down)

        def looked_up(cells: pl.Series) -> pl.DataFrame:
            keys = _keys(cells)
            keys = keys.forward_fill() if is_filled else keys
            return keys.to_frame("key").join(found, on="key", how="left", maintain_order="left")

        def blocks() -> Iterator[pl.LazyFrame]:
            beyond = {str(at): str(at + len(new)) for at in range(own, grid.width)}
            above = pl.Series(dtype=pl.String).clear(1)
            for block in grid.blocks():
                # The last key of the block before leads, in case a document spans the two.
                keys = pl.concat([above, block.select(str(key_at)).collect().to_series()])
                added = looked_up(keys)
                above = added["key"].tail(1)
                sides = [block.rename(beyond).collect(), added[1:]]
                yield pl.concat(sides, how="horizontal").drop("key").lazy()

        padded = [row + [""] * (own - len(row)) for row in grid.head]
        added = looked_up(pl.Series([row[key_at] for row in padded])).drop("key").fill_null("")
        more = [[tidy(pl.Series([cell]))[0] or "" for cell in row] for row in added.rows()]
        head = [
            [*row[:own], *cells, *row[own:]]
            for row, cells in zip(padded, more or [[]] * len(padded), strict=True)
        ]
        wider = replace(grid, head=head, blocks=blocks, width=grid.width + len(new))
        return wider, replace(header, cells=[*header.cells, *new.values()])

    def check_keys(self, rows: FileRows) -> None:
        """Refuse a key with two different rows in the joined file, and warn of one with none."""
        column = own_column(position_of(rows.header, self.join.on, "join"))
        keys = _keys(rows.body.texts.gather(rows.body.distinct(column)))
        twice = self.rows.filter(pl.col("key").is_duplicated(), pl.col("key").is_in(keys.implode()))
        if twice.height:
            key = twice["key"][0]
            raise UnreadableError(
                f"The {self.join.on} {shown(key)!r} is in several rows of {self.name}: "
                f"{name_some(twice.filter(key=key)['row'], 3)}.",
                "Join a file that has one row for each.",
            )
        lost = keys.filter(~keys.is_in(self.rows["key"].implode()))
        if len(lost):
            rows.notes.warnings.append(
                f"{self.name} lacks {count(len(lost), 'value')} of {self.join.on}, so its columns "
                f"are blank in their rows: {name_some(map(shown, lost), 3)}."
            )
        rows.notes.facts["joined"] = f"{self.name}, on {self.join.on}"


def read_joined(extracts: Path, file: str, join: Join, settings: Settings) -> JoinedFile:
    found = joined_files(extracts, file, join)
    if len(found) != 1:
        raise UnreadableError(
            f"The setting join names {join.file!r}, which fits {count(len(found), 'file')} in "
            "extracts.",
            did_you_mean(join.file, list_files(extracts)) or "Name one file inside extracts.",
        )
    name, key = found[0], squash(join.to or join.on)
    try:
        for sheet in open_sheets(extracts / name, settings_for(name, settings), {key}):
            grid = load_grid(sheet, Notes())
            for row, cells in enumerate(grid.head if grid else (), 1):
                if grid and key in map(squash, cells):
                    return _load(name, join, grid, Header(row, cells, {}, {}))
    except UnreadableError as error:
        message = f"The joined file {name} cannot be read. {error.message}"
        raise UnreadableError(message, error.fix) from None
    raise UnreadableError(
        f"The joined file {name} has no header {join.to or join.on!r}.",
        'If it has another name there, give that in the setting join: to = "its header".',
    )


def _load(name: str, join: Join, grid: Grid, header: Header) -> JoinedFile:
    key_at = position_of(header, join.to or join.on, "join")
    places = [at for at, cell in enumerate(header.cells) if cell and at != key_at]
    columns = [pl.col(str(at)).alias(str(new)) for new, at in enumerate(places)]
    rows = pl.concat(grid.read(pl.col(str(key_at)).alias("key"), *columns))
    rows = rows.with_columns(key=_keys(rows["key"])).filter(pl.col("row") > header.row)
    rows = rows.drop_nulls("key").unique(rows.columns[1:], keep="first", maintain_order=True)
    return JoinedFile(name, join, [header.cells[at] for at in places], rows)


def _keys(cells: pl.Series) -> pl.Series:
    return tidy(cells.clone()).to_frame("key").select(as_written(pl.col("key"))).to_series()
