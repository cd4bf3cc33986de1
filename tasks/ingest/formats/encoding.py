"""From the bytes of a text file to UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from functools import partial

from tasks.ingest.formats.source import Chunks, Source
from tasks.ingest.grid import CutShortError, Notes, UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]|\xef\xbb\xbf")
# What other code pages look like when read as cp1252: runs of accents, or signs inside words.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{4}|[a-zA-Z][¢£¤¥¡‚ƒ„†‡ˆ‰‹›œŸ¦§¨¬¯±³¶¸¹¼¾¿—˜][a-z]|[a-z][ŽÀ-ÖØ-Þ][a-z]|[a-z]–[aeo]\b"
)
_FIX = "Save it as CSV UTF-8, or name its encoding in its [files] settings"


def as_utf8(source: Source, declared: str | None, notes: Notes) -> Chunks:
    # A byte-order mark outranks a setting, which may be meant for the folder's other files.
    encoding = _marked(source) or declared or _unmarked_utf16(source.start)
    if encoding is None and source.end.endswith(b"\0\0"):
        raise CutShortError("The file ends in empty bytes, so it was not written in full.")
    if error := _fault(source, encoding or "utf-8"):
        if encoding is None:
            return _from_code_page(source, notes)
        if "truncated" in str(error) or "end of data" in str(error):
            raise CutShortError("The file is cut short in the middle of a character.")
        raise UnreadableError(f"The file is not {encoding} text.", f"{_FIX}: encoding.")
    notes.facts["encoding"] = encoding or "utf-8"
    return source.chunks if encoding in (None, "utf-8") else partial(_recode, source, encoding)


def _marked(source: Source) -> str | None:
    if source.start.startswith(codecs.BOM_UTF8) and not _fault(source, "utf-8"):
        return "utf-8"
    return next((name for mark, name in _MARKS if source.start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _fault(source: Source, encoding: str) -> UnicodeError | None:
    try:
        for _ in codecs.iterdecode(source.chunks(), encoding):
            pass
    except UnicodeError as error:
        return error.with_traceback(None)  # Which would keep the file open.
    return None


def _recode(source: Source, encoding: str, errors: str = "strict") -> Iterator[bytes]:
    return map(str.encode, codecs.iterdecode(source.chunks(), encoding, errors))


def _from_code_page(source: Source, notes: Notes) -> Chunks:
    sample = _accented_lines(source.chunks())
    mixed = len(_UTF8_LETTER.findall(sample)) * 20 > sample.count(b"\n")
    codecs.register_error("cp1252-fallback", _as_cp1252)
    encoding, errors = ("utf-8", "cp1252-fallback") if mixed else ("cp1252", "replace")
    lines = sample.decode(encoding, errors).split("\n")
    garbled = [line for line in lines if "\ufffd" in line or _GARBLED.search(line)]
    if len(garbled) * 3 >= len(lines):
        from charset_normalizer import from_bytes

        likely = from_bytes(sample).best()
        example = likely.encoding if likely else "cp850"
        raise UnreadableError(
            f"The encoding is not UTF-8, and as cp1252 a line reads {garbled[0][:60]!r}.",
            f'{_FIX}, such as encoding = "{example}".',
        )
    notes.facts["encoding"] = "utf-8 mixed with cp1252" if mixed else "cp1252"
    if mixed:
        notes.warnings.append("It mixes UTF-8 with another encoding, read as cp1252.")
    return partial(_recode, source, encoding, errors)


def _accented_lines(chunks: Iterable[bytes]) -> bytes:
    lines: dict[bytes, None] = {}
    step = 1 << 16
    for piece in (chunk[at : at + step] for chunk in chunks for at in range(0, len(chunk), step)):
        if not piece.isascii():
            lines |= dict.fromkeys(line for line in piece.splitlines() if not line.isascii())
        if len(lines) > 500:
            break
    return b"\n".join(lines)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end
