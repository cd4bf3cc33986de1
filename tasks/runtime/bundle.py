"""How one step hands its result to the next, so that either can be retried or run elsewhere.

Tables travel as Parquet files, never as frames or connections. A step that has more to hand on
returns a frozen dataclass that extends `Bundle`, as `PlanInputs` does. Its fields may be any small
values, dataclasses too, whose `repr` shows all that they hold.
"""

import hashlib
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class SavedTables:
    """A folder with one Parquet file for each table."""

    folder: Path
    digest: str
    """The hash of those files."""


@dataclass(frozen=True)
class Bundle:
    """The tables that a step hands on."""

    saved: SavedTables

    @property
    def names(self) -> list[str]:
        return [path.stem for path in sorted(self.saved.folder.glob("*.parquet"))]

    def scan(self, name: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.saved.folder / f"{name}.parquet", glob=False)

    def table(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: self.table(name) for name in self.names}


@dataclass(frozen=True)
class PlanInputs(Bundle):
    """The checked input tables as of the plan date, from which every plan's own steps start."""

    warnings: list[str]
    """What reading and checking them found."""
    hashes: dict[str, str]
    """The SHA-256 of each file in extracts that they came from."""


def save_tables(folder: Path, tables: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> SavedTables:
    """Write the tables in place of whatever a failed try left in the folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, table in tables.items():
        table.lazy().sink_parquet(folder / f"{name}.parquet", compression="lz4")
    hashes = [(path.name, file_hash(path)) for path in sorted(folder.iterdir())]
    return SavedTables(folder, hashlib.sha256(repr(hashes).encode()).hexdigest())


def write_bundle(folder: Path, tables: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> Bundle:
    """Hand on tables and nothing else."""
    return Bundle(save_tables(folder, tables))
