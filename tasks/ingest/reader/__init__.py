"""The one reader that turns users' files into typed rows, for all plans.

bytes (`formats`) → a grid of text → `headers` → `layout` → `report` → typed `columns`
"""

from tasks.ingest.reader.folder import list_files, reading_key
from tasks.ingest.reader.proposal import propose_mapping
from tasks.ingest.reader.read import read_file

__all__ = ["list_files", "propose_mapping", "read_file", "reading_key"]
