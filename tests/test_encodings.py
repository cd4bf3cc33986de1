"""Left out, a file's encoding is the system's, which on Windows is not UTF-8."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("deployments", "flows", "tasks", "solvers", "schemas")


def lines_without_encoding(source):
    def lacks_one(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        if "encoding" in (keyword.arg for keyword in call.keywords):
            return False
        if name == "open":  # One with no mode may be an archive's, and is left to ruff.
            return any(re.fullmatch(r"'[rwax]t?\+?'", ast.unparse(each)) for each in call.args)
        return (name, len(call.args)) in (("read_text", 0), ("write_text", 1))

    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    return [call.lineno for call in calls if lacks_one(call)]


def test_every_text_file_is_opened_with_an_encoding():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    found = {file: lines_without_encoding(file.read_bytes()) for file in files}
    assert {file: lines for file, lines in found.items() if lines} == {}


def test_a_missing_encoding_is_found():
    source = "a.read_text()\na.open('w')\na.open('rb')\na.write_text(b, encoding='utf-8')"
    assert lines_without_encoding(source) == [1, 2]
