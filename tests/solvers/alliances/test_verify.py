from dataclasses import replace

import pytest

from schemas.errors import VerificationError
from solvers.alliances.bill import split_bill
from solvers.alliances.solve import solve
from solvers.alliances.verify import verify
from tests.solvers.alliances.small_problems import PAPER


@pytest.fixture(scope="module")
def result():
    return solve(PAPER)


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("lines", {"sku": "A", "member": "9"}, "exactly one alliance"),
        ("lines", {"orders_per_year": 366}, "not allowed"),
        ("lines", {"alliance": 2}, "do not pair off"),
        ("lines", {"unit_price": 1.0}, "wrong lot or price"),
        ("lines", {"lot_units": 1.0}, "wrong lot or price"),
        ("members", {"member": "2"}, "exactly one bill"),
        ("members", {"cost": 1.0}, "do not add up"),
        ("members", {"cost": 40_000.0}, "more than alone"),
        ("members", {"cost_alone": 40_000.0}, "cost alone of 1 is wrong"),
    ],
)
def test_a_changed_row_is_caught(result, table, change, fault):
    rows = {name: frame.to_dicts() for name, frame in vars(split_bill(PAPER, result)).items()}
    rows[table][0] |= change
    with pytest.raises(VerificationError, match=fault):
        verify(PAPER, rows["lines"], rows["members"], result.quality)


@pytest.mark.parametrize("change", [{"objective": 180_000.0}, {"bound": 180_000.0}])
def test_a_wrong_objective_or_bound_is_caught(result, change):
    bill, quality = split_bill(PAPER, result), replace(result.quality, **change)
    with pytest.raises(VerificationError, match="does not fit"):
        verify(PAPER, bill.lines.to_dicts(), bill.members.to_dicts(), quality)
