"""Keep a helper process from outliving the one that it works for, however that one ends."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import psutil


def end_with(process_id: int, last_act: Callable[[], object] = lambda: None) -> None:
    """Exit this process soon after that one ends, calling `last_act` first.

    It watches an id rather than the parent, since on Windows a launcher stands between the two.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(process_id)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        try:
            last_act()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
