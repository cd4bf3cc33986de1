"""The type of a generated sample workspace."""

from dataclasses import dataclass
from pathlib import Path

from schemas.table import Tables
from tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class Sample:
    """The settings and input tables of a workspace, held in memory."""

    about: str
    """A phrase that completes 'Generated ...'."""
    settings: str
    """The text of surtido.toml."""
    extracts: Tables

    def write(self, folder: Path) -> None:
        """Write the settings, and each table as a CSV extract, into the workspace `folder`."""
        workspace = Workspace(folder)
        workspace.extracts.mkdir(parents=True, exist_ok=True)
        workspace.settings_file.write_text(self.settings, encoding="utf-8")
        for name, table in self.extracts.items():
            table.write_csv(workspace.extracts / f"{name}.csv")
