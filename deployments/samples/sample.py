"""A sample workspace. Each plan's module has `generate(day: date) -> Sample`."""

from dataclasses import dataclass
from pathlib import Path

from schemas.table import Tables
from tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class Sample:
    about: str
    """Completes 'Generated ...'."""
    settings: str
    """The text of surtido.toml."""
    extracts: Tables

    def write(self, folder: Path) -> None:
        workspace = Workspace(folder)
        workspace.extracts.mkdir(parents=True, exist_ok=True)
        workspace.settings_file.write_text(self.settings, encoding="utf-8")
        for name, table in self.extracts.items():
            table.write_csv(workspace.extracts / f"{name}.csv")
