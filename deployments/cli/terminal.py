"""What commands show. Users' text is never read as markup."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from schemas.errors import count
from tasks.runtime.progress import progress


def console() -> Console:
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show each step as it starts: under a spinner on a terminal, and as a line in a log."""
    errors = Console(stderr=True, markup=False, highlight=False, emoji=False)
    spinner = errors.status("", spinner="line" if errors.options.ascii_only else "dots")

    class Shower(logging.Handler):
        last = ""

        def emit(self, record: logging.LogRecord) -> None:
            if errors.is_terminal:
                spinner.update(Text(record.getMessage()))
            elif record.getMessage() != self.last:
                errors.print(f"{record.getMessage()}...", soft_wrap=True)
            self.last = record.getMessage()

    handler = Shower()
    progress.addHandler(handler)
    progress.setLevel(logging.INFO)
    progress.propagate = False
    try:
        with spinner:
            yield
    finally:
        progress.removeHandler(handler)


def show_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows whose first is the headers. All columns but the first are aligned as numbers."""
    table = Table(box=box.SIMPLE_HEAD)
    for position, header in enumerate(rows[0]):
        table.add_column(header, justify="right" if position else "left")
    for row in rows[1:]:
        table.add_row(*map(Text, row), style="bold" if row[0] == "Total" else None)
    console().print(table)


def show_warnings(warnings: Sequence[str], most: int | None = None) -> None:
    if not warnings:
        return
    out = console()
    out.print(f"{count(len(warnings), 'warning')}:", style="yellow")
    for warning in warnings[:most]:
        out.print(f"  - {warning}")
    if most is not None and len(warnings) > most:
        out.print(f"  The other {len(warnings) - most} are in the report.")
