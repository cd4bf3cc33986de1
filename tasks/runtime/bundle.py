"""How one step hands its result to the next: Parquet files, never frames or connections."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

_FACTS = "facts.json"


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Bundle:
    folder: Path
    digest: str
    """The hash of everything in the folder."""

    @property
    def names(self) -> list[str]:
        return [path.stem for path in sorted(self.folder.glob("*.parquet"))]

    def scan(self, name: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.folder / f"{name}.parquet", glob=False)

    def table(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: self.table(name) for name in self.names}

    @property
    def facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = json.loads((self.folder / _FACTS).read_text(encoding="utf-8"))
        return facts


def write_bundle(
    folder: Path, tables: Mapping[str, pl.DataFrame | pl.LazyFrame], **facts: Any
) -> Bundle:
    """Save tables and small JSON facts, in place of whatever a failed try left there."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, table in tables.items():
        table.lazy().sink_parquet(folder / f"{name}.parquet", compression="lz4")
    (folder / _FACTS).write_text(json.dumps(facts), encoding="utf-8")
    hashes = [(path.name, file_hash(path)) for path in sorted(folder.iterdir())]
    return Bundle(folder, hashlib.sha256(repr(hashes).encode()).hexdigest())
