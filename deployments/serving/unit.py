"""The systemd unit that keeps a `surtido serve` running."""

import getpass
import json
from collections.abc import Sequence
from pathlib import Path
from string import Template

from tasks.runtime.workspace import Workspace

_TEMPLATE = Path(__file__).with_name("surtido.service")


def systemd_unit(workspace: Workspace, program: Sequence[str], options: Sequence[str]) -> str:
    arguments = (word.replace("$", "$$") for word in ("serve", str(workspace.root), *options))
    return Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        user=getpass.getuser(),
        workspace=_quoted(str(workspace.root)),
        command=" ".join(map(_quoted, (*program, *arguments))),
    )


def _quoted(word: str) -> str:
    return json.dumps(word.replace("%", "%%"), ensure_ascii=False)
