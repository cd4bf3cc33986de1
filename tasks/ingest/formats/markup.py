"""Tells web pages and XML from other text, and decodes them."""

import codecs
import email
import re
from contextlib import suppress
from functools import partial

from schemas.file_settings import FileSettings
from tasks.ingest.formats.encoding import as_utf8
from tasks.ingest.formats.source import Source, source_of
from tasks.ingest.formats.web_page import read_web_page
from tasks.ingest.formats.xml_workbook import NAMESPACE, xml_sheets
from tasks.ingest.grid import Notes, Sheet, UnreadableError
from tasks.ingest.limits import MAX_WORKBOOK_BYTES, check_size

_START = re.compile(
    rb"(?i)<(?:[!?]|(?:\w+:)?workbook\b|(?:html|table|meta|head|body|div|style|link|h\d|p|span"
    rb"|form|font|center|br?)[\s>/])|mime-version"
)
_DECLARED = re.compile(rb"""(?i)(?:charset|encoding) ?= ?["']?([\w-]+)""")
_OFTEN_UNTRUE = ("ascii", "iso8859-1", "cp1252")
"""Programs write these from habit, and the bytes tell them apart anyway."""


def is_markup(source: Source) -> bool:
    return bool(_START.match(_bare_start(source)))


def markup_sheets(source: Source, settings: FileSettings) -> list[Sheet]:
    check_size(source.size, MAX_WORKBOOK_BYTES)
    if _bare_start(source).lower().startswith(b"mime"):
        source = _page_in_archive(source)
    encoding = settings.encoding or _declared(source)
    text = b"".join(as_utf8(source, encoding, Notes())()).decode("utf-8-sig")
    if _is_workbook(text):
        return xml_sheets(text)
    if not re.search(r"(?i)<table[\s>]", text):
        raise UnreadableError(
            "The file is XML or a web page with no table in it, whatever its name says.",
            "Open it in Excel and save it as an Excel workbook (.xlsx), or export it as CSV.",
        )
    return [Sheet(None, partial(read_web_page, text))]


def _is_workbook(text: str) -> bool:
    root = re.search(r"<(?:\w+:)?(\w+)", text)
    return root is not None and root[1] == "Workbook" and NAMESPACE in text


def _bare_start(source: Source) -> bytes:
    """Without a byte-order mark, and the empty bytes of UTF-16."""
    return source.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def _declared(source: Source) -> str | None:
    if named := _DECLARED.search(next(source.chunks(), b"")[:2000]):
        with suppress(LookupError):
            name = codecs.lookup(named[1].decode()).name
            return None if name.startswith("utf") or name in _OFTEN_UNTRUE else name
    return None


def _page_in_archive(source: Source) -> Source:
    """MHTML wraps a page as an email would."""
    parts = email.message_from_bytes(source.whole()).walk()
    pages = (part.get_payload(decode=True) for part in parts if "html" in part.get_content_type())
    tables = [page for page in pages if isinstance(page, bytes) and b"<table" in page.lower()]
    if len(tables) != 1:
        raise UnreadableError(
            f"The file is a web archive with {len(tables)} pages of tables, not one.",
            "Open it in Excel and save it as an Excel workbook (.xlsx).",
        )
    return source_of(tables[0])
