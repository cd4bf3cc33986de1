"""Run a plan in a forked process that meets a fault. A line in asks for one, a line out answers.

Forking after the imports makes a run cheap enough to fault it at every point.
"""

import json
import os
import resource
import signal
import sys
from pathlib import Path

import flows.purchase  # noqa: F401
from tasks.publish.finish import to_the_end
from tasks.runtime import step
from tests.today import TODAY
from tests.workspaces import Site

_CHANGES = ("open", "os.rename", "shutil.rmtree")


def faulted_run(root, fault, at):
    """`at` is the number of a step or of a change to published files, or else a size in bytes."""
    points = []

    def reach(point):
        if point in points:
            return
        points.append(point)
        if len(points) == at and fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if len(points) == at and fault == "ctrl-c":
            signal.raise_signal(signal.SIGINT)
        if len(points) == at and fault == "error":
            raise OSError(28, "No space left on device")

    def audit(event, arguments):
        if event in _CHANGES and (path := str(arguments[0])).startswith(f"{root}/out"):
            reading = event == "open" and arguments[1] == "r"
            if not reading:  # Opening the files of one folder is one point.
                alike = event == "open" and not Path(path).is_dir() and "outbox" not in path
                reach((event, Path(path).parent if alike else path, alike))

    def announced(function, *call):
        reach(function.__name__)
        return perform(function, *call)

    perform, step._perform = step._perform, announced
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.addaudithook(audit)
    if fault in ("kill mid-write", "disk full"):
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN if fault == "disk full" else signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (at, at))
    site = Site.__new__(Site)
    site.root = Path(root)
    with to_the_end():
        site.publish(day=TODAY, yes=True)
    return len(points)


if __name__ == "__main__":
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            try:
                os._exit(faulted_run(*json.loads(line)))
            finally:
                os._exit(255)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
