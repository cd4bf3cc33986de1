"""Data and scripts as deflated Base64, which the page unpacks only when it needs them."""

import json
import zlib
from base64 import b64encode

import polars as pl

_CHUNK_ROWS = 500
_TEXT_OR_POINT_ZERO = r'("(?:[^"\\]|\\.)*")|\.0(?-u:\b)'
"""Writes 12.0 as 12. Texts are matched so as to be kept whole."""


def pack(text: str) -> str:
    return b64encode(zlib.compress(text.encode(), wbits=-zlib.MAX_WBITS)).decode()


def pack_json(data: object) -> str:
    return pack(json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")))


def pack_records(rows: pl.DataFrame) -> str:
    """For the `records` macro: the size of a chunk, then a line for each chunk, by column."""
    encode = pl.struct(pl.all().implode()).struct.json_encode()
    short = encode.str.replace_all(_TEXT_OR_POINT_ZERO, "$1")
    chunks = (pack(chunk.select(short).item()) for chunk in rows.iter_slices(_CHUNK_ROWS))
    return "\n".join([str(_CHUNK_ROWS), *chunks])
