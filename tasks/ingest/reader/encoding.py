"""From the bytes of a text file to UTF-8."""

import codecs
import io
import re

from tasks.ingest.reader.grid import CutShortError, Notes, UnreadableError

_CHUNK = 1 << 22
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


def as_utf8(data: bytes, declared: str | None, notes: Notes) -> bytes:
    # A byte-order mark outranks a setting, which may be meant for the folder's other files.
    encoding = _marked(data) or declared or _unmarked_utf16(data)
    if encoding is None and data.endswith(b"\0\0"):
        raise CutShortError("The file ends in empty bytes, so it was not written in full.")
    try:
        text = _recode(data, encoding or "utf-8")
    except UnicodeError as error:
        if encoding is None:
            return _from_code_page(data, notes)
        if "truncated" in str(error) or "end of data" in str(error):
            raise CutShortError("The file is cut short in the middle of a character.") from None
        raise UnreadableError(f"The file is not {encoding} text.", f"{_FIX}: encoding.") from None
    notes.facts["encoding"] = encoding or "utf-8"
    return text.removeprefix(codecs.BOM_UTF8)


def _marked(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8) and _is_utf8(data):
        return "utf-8"
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        _recode(data, "utf-8")
    except UnicodeError:
        return False
    return True


def _recode(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    """Work in pieces, so that a large file is never held as one Python string."""
    only_check = encoding == "utf-8" and errors == "strict"
    if only_check and data.isascii():
        return data
    chunks = (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
    pieces = codecs.iterdecode(chunks, encoding, errors)
    recoded = io.BytesIO()
    recoded.writelines(piece.encode() for piece in pieces if not only_check)
    return data if only_check else recoded.getvalue()


def _from_code_page(data: bytes, notes: Notes) -> bytes:
    sample = _accented_lines(data)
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
    return _recode(data, encoding, errors).removeprefix(codecs.BOM_UTF8)


def _accented_lines(data: bytes) -> bytes:
    lines: dict[bytes, None] = {}
    for start in range(0, len(data), 1 << 16):
        chunk = data[start : start + (1 << 16)]
        if not chunk.isascii():
            lines |= dict.fromkeys(line for line in chunk.splitlines() if not line.isascii())
        if len(lines) > 500:
            break
    return b"\n".join(lines)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end
