"""The one reader that turns users' files into typed rows, for all plans."""

from tasks.ingest.reader.folder import list_files, reading_key
from tasks.ingest.reader.read import read_file

__all__ = ["list_files", "read_file", "reading_key"]
