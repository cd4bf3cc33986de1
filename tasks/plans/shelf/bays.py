"""The planogram cut into bays, as the workbook and the report draw it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from schemas.shelf.settings import ShelfOptions
from solvers.shelf.planning.tables import ShelfTables

_COLOURS = (
    *("#BBD6F2", "#FBD9A5", "#BFE3C0", "#F5C2C7", "#D7C8EE", "#F7F0A8"),
    *("#AEE3E0", "#E3CDB8", "#F3CDEB", "#DCEBA9", "#CFD6DE", "#FFC3A6"),
)


@dataclass(frozen=True)
class Run:
    """Neighbouring columns of a bay with the same text."""

    start: int
    """The first column, counted from 0 within the bay."""
    width: int
    text: str


@dataclass(frozen=True)
class Bay:
    """One bay of the shelf, which is drawn and printed on its own."""

    number: int
    columns: range
    """Its column numbers, as in planogram.csv."""
    headings: list[list[Run]]
    """A row of headings for each attribute of the tree, such as segment or brand."""
    shelves: dict[int, list[Run]]
    """The SKUs of each shelf, from the top one down."""

    @property
    def title(self) -> str:
        """The heading of the bay's page."""
        return f"Bay {self.number}: columns {self.columns[0]} to {self.columns[-1]}"

    @property
    def facings(self) -> Counter[str]:
        """The number of facings of each SKU in this bay."""
        runs = (run for runs in self.shelves.values() for run in runs)
        return Counter(run.text for run in runs for _ in range(run.width))


@dataclass(frozen=True)
class Drawing:
    """All that is needed to draw the planogram."""

    bays: list[Bay]
    colours: dict[str, str]
    """Each SKU's fill colour."""
    names: dict[str, str]
    """Each SKU's name, or else its brand and size."""
    bonus: dict[int, str]
    """Each shelf's bonus as text, such as '+8%'. It is empty for a shelf without one."""


def draw(plan: ShelfTables, options: ShelfOptions) -> Drawing:
    """Cut the planogram into bays, and choose its labels and colours."""
    cells = {(column, shelf): sku for column, shelf, sku in plan.planogram.iter_rows()}
    products = {row["sku"]: row for row in plan.facings.iter_rows(named=True)}
    bays = []
    for number, first in enumerate(range(1, options.columns + 1, options.bay_columns), 1):
        columns = range(first, min(first + options.bay_columns, options.columns + 1))
        classes = [[products[cells[at, 1]][name] for name in options.tree] for at in columns]
        headings = [
            list(_runs([branch[: depth + 1] for branch in classes]))
            for depth in range(len(options.tree))
        ]
        shelves = {
            shelf: list(_runs([[cells[at, shelf]] for at in columns]))
            for shelf in range(options.shelves, 0, -1)
        }
        bays.append(Bay(number, columns, headings, shelves))
    names = {sku: row["name"] or f"{row['brand']} {row['size']}" for sku, row in products.items()}
    bonus = {at: f"{100 * b:+g}%" if b else "" for at, b in enumerate(options.bonus_by_shelf, 1)}
    return Drawing(bays, _colours(cells), names, bonus)


def _runs(paths: Sequence[list[str]]) -> Iterator[Run]:
    """Join neighbouring columns with equal paths into runs, named by the path's last part."""
    starts = [next(run) for _, run in groupby(range(len(paths)), key=paths.__getitem__)]
    for start, end in pairwise([*starts, len(paths)]):
        yield Run(start, end - start, paths[start][-1])


def _colours(cells: dict[tuple[int, int], str]) -> dict[str, str]:
    """Give each SKU the next colour of the palette that none of its neighbours has."""
    neighbours: dict[str, set[str]] = {sku: set() for sku in cells.values()}
    for (column, shelf), sku in cells.items():
        for other in (cells.get((column + 1, shelf), sku), cells.get((column, shelf + 1), sku)):
            neighbours[sku].add(other)
            neighbours[other].add(sku)
    colours: dict[str, str] = {}
    for at, (sku, others) in enumerate(neighbours.items()):
        turn = at % len(_COLOURS)
        taken = {colours.get(other) for other in others}
        colours[sku] = min(_COLOURS[turn:] + _COLOURS[:turn], key=taken.__contains__)
    return colours
