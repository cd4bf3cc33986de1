"""Which files of `extracts/` are read, and with which settings."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from schemas.file_settings import FileSettings, SheetSettings
from schemas.settings import Settings

_SYSTEM_NAMES = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "icon\r"}
_UNFINISHED = (".crdownload", ".part", ".partial", ".filepart", ".download", ".tmp", ".swp", "~")


def list_files(extracts: Path) -> list[str]:
    """The user's files, as sorted relative paths, without lock, hidden or unfinished ones."""
    found: list[str] = []
    for folder, subfolders, names in os.walk(extracts):
        subfolders[:] = filter(_is_data, subfolders)
        paths = (Path(folder, name) for name in filter(_is_data, names))
        found += (path.relative_to(extracts).as_posix() for path in paths if path.is_file())
    return sorted(found)


def reading_key(file: str, settings: Settings) -> str:
    """A text that changes exactly when the settings that read this file do."""
    merged = settings_for(file, settings)
    ordered = merged.model_copy(update={"columns": dict(sorted(merged.columns.items()))})
    return ordered.model_dump_json(exclude_defaults=True)


def settings_for(file: str, settings: Settings) -> FileSettings:
    fitting = _fitting(settings.files, file, PurePosixPath(file).name)
    return FileSettings.model_validate(_merge(fitting))


def sheet_settings(file_settings: FileSettings, sheet: str | None) -> FileSettings:
    own = [] if sheet is None else _fitting(file_settings.sheets, sheet)
    return FileSettings.model_validate(_merge([file_settings, *own]))


def _is_data(name: str) -> bool:
    name = name.lower()
    return not (name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _SYSTEM_NAMES)


def _fitting(patterns: Mapping[str, SheetSettings], *names: str) -> list[SheetSettings]:
    """From the widest pattern to the narrowest, which is the one that spells out most."""
    fitting = [pattern for pattern in patterns if any(_fits(name, pattern) for name in names)]
    fitting.sort(key=lambda pattern: len(pattern.replace("*", "").replace("?", "")))
    return [patterns[pattern] for pattern in fitting]


def _fits(name: str, pattern: str) -> bool:
    # macOS spells accents in file names as two characters, and Windows ignores case.
    name, pattern = (unicodedata.normalize("NFC", text).casefold() for text in (name, pattern))
    return name == pattern or fnmatchcase(name, pattern.replace("\\", "/"))


def _merge(layers: Iterable[SheetSettings]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _overlay(merged, layer.model_dump(exclude_unset=True))
    return merged


def _overlay(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    return below | {
        key: _overlay(below.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in above.items()
    }
