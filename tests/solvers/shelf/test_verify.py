from dataclasses import replace

import pytest

from schemas.errors import VerificationError
from solvers.shelf.verify import verify
from solvers.solution import Quality
from tests.solvers.shelf.small_shelves import item, shelf

A, B, C = item("A"), item("B", "b", space_elasticity=1), item("C")
CELLS = [(at, level, sku) for at, sku in enumerate("AAB", 1) for level in (1, 2)]
# A and B each inherit 1.5 from C, and gain 1 for each cell on the upper shelf.
FACINGS = [
    {"sku": "A", "facings": 4, "demand": 23.5, "backroom_units": 80, "profit": 15.5},
    {"sku": "B", "facings": 2, "demand": 22.5, "backroom_units": 40, "profit": 18.5},
    {"sku": "C", "facings": 0, "demand": 0, "backroom_units": 0, "profit": 0},
]


def check(products=(A, B, C), cells=CELLS, facings=FACINGS, objective=34, bound=34):
    problem = shelf(*products, columns=3, bonus=(0, 0.1), holding_rate=0.1)
    verify(problem, cells, facings, Quality("optimal", objective, bound, 0))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"cells": CELLS[1:]}, "not every cell"),
        ({"cells": [*CELLS, (1, 1, "C")]}, "not every cell"),
        ({"cells": [*CELLS[1:], (1, 1, "Z")]}, "Z is not a candidate"),
        ({"cells": [*CELLS[1:], (1, 1, "B")]}, "column 1 mixes classes"),
        ({"cells": [(at % 3 + 1, *rest) for at, *rest in CELLS][::-1], "bound": 1}, "its bound"),
        ({"cells": [([1, 3, 2][at - 1], *rest) for at, *rest in CELLS]}, "not kept together"),
        ({"products": (A, B, replace(C, must_list=True))}, "C must be listed"),
        ({"products": (replace(A, max_facings=3), B, C)}, "A has 4 facings"),
        ({"products": (A, replace(B, min_facings=3), C)}, "B has 2 facings"),
        ({"products": (replace(A, units_per_facing=4.2), B, C)}, "restocking of A"),
        ({"facings": FACINGS[:2]}, "each candidate once"),
        ({"facings": [*FACINGS[:2], FACINGS[2] | {"demand": 1}]}, "C has demand 0, not 1"),
        ({"objective": 34.01}, "the profit is 34.0000"),
    ],
)
def test_each_fault_is_caught(fault, words):
    check()
    with pytest.raises(VerificationError, match=words):
        check(**fault)
