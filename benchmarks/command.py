"""Time a whole `surtido` command, step by step, with the memory of all its processes."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from threading import Thread

import psutil

_SURTIDO = "import sys; from deployments.cli import main; sys.exit(main())"


@dataclass
class Step:
    name: str
    started: float
    seconds: float = 0.0
    megabytes: float = 0.0


@dataclass(frozen=True)
class Command:
    steps: list[Step]
    """As the command announces them."""

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in self.steps)

    @property
    def peak_megabytes(self) -> float:
        """Sampled every 20 ms, and with Prefect's private API."""
        return max(step.megabytes for step in self.steps)


def measure_command(*arguments: object) -> Command:
    command = [sys.executable, "-P", "-c", _SURTIDO, *map(str, arguments)]
    steps = [Step("Starting", time.perf_counter())]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:

        def listen() -> None:
            for line in process.stderr or ():
                if (name := line.strip().removesuffix("...")) != steps[-1].name:
                    steps.append(Step(name, time.perf_counter()))

        listener = Thread(target=listen)
        listener.start()
        family: list[psutil.Process] = []
        ticks = 0
        while process.poll() is None:
            with suppress(psutil.Error):  # One of them has just ended.
                if ticks % 25 == 0:  # Finding children takes longer than reading their memory.
                    parent = psutil.Process(process.pid)
                    family = [parent, *parent.children(recursive=True)]
                resident = sum(each.memory_info().rss for each in family if each.is_running())
                steps[-1].megabytes = max(steps[-1].megabytes, resident / 1024**2)
            ticks += 1
            time.sleep(0.02)
        listener.join()
    if process.returncode:
        raise RuntimeError("\n".join(step.name for step in steps))
    ends = [*(step.started for step in steps[1:]), time.perf_counter()]
    for step, end in zip(steps, ends, strict=True):
        step.seconds = end - step.started
    return Command(steps)
