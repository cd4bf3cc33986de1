"""The fenced blocks of the manual, and a reader who does what they say.

| Block | The reader |
|---|---|
| `sh` | Runs its `surtido` commands. `status=2` expects that exit status, and `not-run` is for a
  command that needs what a test must not have, such as another machine |
| `python` | Runs it, with the names that the page's earlier blocks made |
| `text` | Finds its lines in the last output, or in `file="..."`. `...` stands for anything |
| any other with `file="..."` | Saves it |
| `diff` with `within="..."` | Adds each `+` line to that file, after the line shown above it |
"""

import re
import shlex
import textwrap
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

from tests.deployments.serving.served import PATIENCE_SECONDS, Served, running

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


@dataclass(frozen=True)
class Block:
    language: str
    options: dict
    text: str

    @property
    def commands(self):
        """The arguments of each `surtido` command in it."""
        lines = self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        words = (shlex.split(line, comments=True) for line in lines)
        return [each[1:] for each in words if each[:1] == ["surtido"]]


def blocks_of(page):
    found = re.findall(r"(?ms)^ *```(\S+)([^\n]*)\n(.*?)^ *```", page.read_text(encoding="utf-8"))
    return [
        Block(kind, dict(o.partition("=")[::2] for o in shlex.split(more)), textwrap.dedent(text))
        for kind, more, text in found
    ]


def missing_lines(expected, output):
    """Spacing does not count, and order does."""
    rest, missing = " ".join(output.split()), []
    for line in expected.splitlines():
        pattern = ".*?".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if found := re.search(pattern, rest):
            rest = rest[found.end() :]
        else:
            missing.append(line)
    return missing


def with_additions(text, diff):
    lines, at = text.splitlines(), 0
    for line in diff.splitlines():
        if line.startswith("+"):
            lines.insert(at, line[1:])
        else:
            at = lines.index(line[1:], at)
        at += 1
    return "\n".join([*lines, ""])


class Reader:
    def __init__(self, folder, **environment):
        self.folder, self.environment = folder, environment
        self.output, self.names = "", {}

    def follow(self, page):
        for block in blocks_of(page):
            file = block.options.get("file")
            if block.language == "text":
                seen = (self.folder / file).read_text(encoding="utf-8") if file else self.output
                assert missing_lines(block.text, seen) == [], seen
            elif file:
                (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / file).write_text(block.text, encoding="utf-8")
            elif within := block.options.get("within"):
                text = (self.folder / within).read_text(encoding="utf-8")
                added = with_additions(text, block.text)
                (self.folder / within).write_text(added, encoding="utf-8")
            elif block.language == "python":
                with chdir(self.folder), redirect_stdout(StringIO()) as printed:
                    exec(block.text, self.names)
                self.output = printed.getvalue()
            elif block.commands and "not-run" not in block.options:
                status = int(block.options.get("status", 0))
                self.output = "".join(self._run(each, status) for each in block.commands)

    def _run(self, arguments, status):
        assert not any("--host" in each for each in arguments), "Tests stay on 127.0.0.1."
        log, serves = self.folder / "output.log", arguments[0] == "serve"
        extra, environment = (["--port", "0"], {}) if serves else ([], self.environment)
        with running(
            "surtido", *arguments, *extra, cwd=self.folder, log=log, PYTHONUTF8="1", **environment
        ) as process:
            if serves:
                served = Served(None, process, log)
                assert served.ui.startswith("http://127.0.0.1:")
                served.stop()
            else:
                assert process.wait(PATIENCE_SECONDS) == status, log.read_text(encoding="utf-8")
        return log.read_text(encoding="utf-8")
