"""Which files of `extracts/` are read, and with which settings."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

from schemas.file_settings import FileSettings, Join, SheetSettings
from schemas.settings import Settings
from tasks.ingest.extract import Extract
from tasks.ingest.meaning.names import words_of

_SYSTEM_NAMES = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "icon\r"}
_UNFINISHED = (".crdownload", ".part", ".partial", ".filepart", ".download", ".tmp", ".swp", "~")


def list_files(extracts: Path) -> list[str]:
    """The user's files, as sorted relative paths, without lock, hidden or unfinished ones."""
    found: list[str] = []
    for folder, subfolders, names in os.walk(extracts):
        subfolders[:] = filter(is_data, subfolders)
        paths = (Path(folder, name) for name in filter(is_data, names))
        found += (path.relative_to(extracts).as_posix() for path in paths if path.is_file())
    return sorted(found)


def reading_key(file: str, settings: Settings) -> str:
    """A text that changes exactly when the settings that read this file do."""
    merged = settings_for(file, settings)
    ordered = {name: dict(sorted(getattr(merged, name).items())) for name in ("columns", "compute")}
    return merged.model_copy(update=ordered).model_dump_json(exclude_defaults=True)


def joined_files(extracts: Path, file: str, join: Join) -> list[str]:
    """The files that a join names: those in the file's own folder, or else any in extracts."""
    inside = extracts.resolve()
    found = [
        other
        for other in list_files(extracts)
        if other != file
        and (_fits(other, join.file) or _fits(PurePosixPath(other).name, join.file))
        if (extracts / other).resolve().is_relative_to(inside)
    ]
    folder = PurePosixPath(file).parent
    return [other for other in found if PurePosixPath(other).parent == folder] or found


def files_joined_to(extracts: Path, file: str, settings: Settings) -> list[str]:
    own = settings_for(file, settings)
    joins = (part.join for part in (own, *own.sheets.values()) if part.join and not own.ignore)
    return [other for join in joins for other in joined_files(extracts, file, join)]


def toml_text(text: str) -> str:
    """A string of TOML, in the quotes that need the fewest escapes."""
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    if ('"' in text or "\\" in text) and "'''" not in text:
        quote = "'''" if "'" in text else "'"
        return f"{quote}{text}{quote}"
    return json.dumps(text, ensure_ascii=False)


def section_title(extract: Extract) -> str:
    """Tomorrow's export has another date in its name, so the pattern leaves that open."""
    name = re.sub(r"[\[*?]", lambda sign: f"[{sign[0]}]", extract.file)
    pattern = re.sub(r"\d{1,4}(?:[-_.]\d{1,4}){2,}|\d{4}[-_.]\d\d|\d{6,}(?:[-_]\d+)*", "*", name)
    sheet = "" if extract.sheet is None else f".sheets.{toml_text(extract.sheet)}"
    return f"[files.{toml_text(pattern if words_of(pattern)[1:] else name)}{sheet}]"


def settings_for(file: str, settings: Settings) -> FileSettings:
    fitting = _fitting(settings.files, file, PurePosixPath(file).name)
    return FileSettings.model_validate(_merge(fitting))


def sheet_settings(file_settings: FileSettings, sheet: str | None) -> FileSettings:
    own = [] if sheet is None else _fitting(file_settings.sheets, sheet)
    return FileSettings.model_validate(_merge([file_settings, *own]))


def is_data(name: str) -> bool:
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
        key: _overlay(below.get(key) or {}, value) if isinstance(value, dict) else value
        for key, value in above.items()
    }
