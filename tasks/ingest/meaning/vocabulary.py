"""Tell what a header or a cell speaks of, by the words listed in `vocabulary.toml`."""

import re
import tomllib
from functools import cache
from pathlib import Path

from tasks.ingest.meaning.names import words_of

VOCABULARY = Path(__file__).with_suffix(".toml")


def says(text: str, *topics: str) -> bool:
    """Whether a word or phrase of one of these topics is in the text."""
    spaced = " ".join(words_of(text))
    return any(_pattern(topic).search(spaced) for topic in topics)


def is_just(text: str, *topics: str) -> bool:
    """Whether the text is such a word or phrase, and nothing more."""
    spaced = " ".join(words_of(text))
    return any(_pattern(topic).fullmatch(spaced) for topic in topics)


def has_only(text: str, *topics: str) -> bool:
    """Whether every word of the text belongs to one of these topics."""
    rest = " ".join(words_of(text))
    for topic in topics:
        rest = _pattern(topic).sub("", rest)
    return not rest.strip()


@cache
def _topics() -> dict[str, str]:
    sections = tomllib.loads(VOCABULARY.read_text(encoding="utf-8")).values()
    return {topic: phrases for section in sections for topic, phrases in section.items()}


@cache
def _pattern(topic: str) -> re.Pattern[str]:
    patterns = []
    for phrase in sorted(map(str.strip, _topics()[topic].split(",")), key=len, reverse=True):
        pattern = r"\w*".join(" ?".join(words_of(part)) for part in phrase.lstrip("=").split("*"))
        patterns.append(f"^{pattern}$" if phrase.startswith("=") else pattern)
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")
