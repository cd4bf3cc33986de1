"""Compresses data and scripts to Base64, which the page unpacks only when it needs them."""

import json
import zlib
from base64 import b64encode

import polars as pl

_CHUNK_ROWS = 500
_TEXT_OR_POINT_ZERO = r'("(?:[^"\\]|\\.)*")|\.0(?-u:\b)'
"""Matches the '.0' of 12.0 so that it can be dropped, and whole strings so that they are kept."""


def pack(text: str) -> str:
    """Return the text deflated and Base64-encoded."""
    return b64encode(zlib.compress(text.encode(), wbits=-zlib.MAX_WBITS)).decode()


def pack_json(data: object) -> str:
    """Return the data as packed JSON."""
    return pack(json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")))


def pack_records(rows: pl.DataFrame) -> str:
    """Pack rows for the `records` macro: a line with the chunk size, then a line for each chunk.

    A chunk is a JSON object with a list for each column.
    """
    encode = pl.struct(pl.all().implode()).struct.json_encode()
    short = encode.str.replace_all(_TEXT_OR_POINT_ZERO, "$1")
    chunks = (pack(chunk.select(short).item()) for chunk in rows.iter_slices(_CHUNK_ROWS))
    return "\n".join([str(_CHUNK_ROWS), *chunks])
