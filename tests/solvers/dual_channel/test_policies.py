import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from benchmarks.dual_channel_problems import random_items
from schemas.dual_channel.settings import DualChannelOptions
from schemas.errors import VerificationError
from solvers.dual_channel.picking import plan_picking
from solvers.dual_channel.planning.policies import picking_policies, reserve_policies
from solvers.dual_channel.problem import PickingItems, ReserveItems
from solvers.dual_channel.reserve import plan_reserve
from solvers.dual_channel.verify import verify_orders, verify_policies


def figures(rng, count, *scales):
    """Over wide ranges. Only demand and the holding cost, which come first, are never zero."""
    values = np.array(scales)[:, None] * rng.lognormal(0, 1.2, (len(scales), count))
    values[2:] *= rng.random(values[2:].shape) > 0.15
    demand, holding, ordering, shortage, *rest = values
    return ordering, holding, shortage, demand, *rest


def on_a_grid(items, order_cost, multiples):
    cycles = np.geomspace(1 / 365, 20, 1500)[:, None]
    total = order_cost / cycles[:, 0]
    for ordering, holding, shortage, demand, sd, lead in zip(*vars(items).values(), strict=True):
        years = cycles * multiples
        z = norm.ppf(np.maximum(1 - holding * years / shortage, 0.5)) if shortage else 0
        risk = shortage * sd * np.sqrt(years + lead) * norm.pdf(z)
        total = total + ((ordering + risk) / years + demand * holding * years / 2).min(axis=1)
    return total.min()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(
    ("rule", "multiples"), [("power-of-two", 2 ** np.arange(14)), ("any", np.arange(1, 60))]
)
def test_no_cycle_on_a_fine_grid_beats_the_reserves(seed, rule, multiples):
    rng = np.random.default_rng(seed)
    items = ReserveItems(*figures(rng, 1 + seed % 5, 1000, 3, 40, 8, 300, 0.03))
    order_cost = rng.choice([0, 5, 300])
    plan = plan_reserve(items, order_cost, rule)
    best = on_a_grid(items, order_cost, multiples)
    assert plan.quality.status == "optimal"
    assert plan.quality.objective <= best * (1 + 1e-8)
    if plan.multiple.max() <= multiples.max():
        assert plan.quality.objective == pytest.approx(best, rel=1e-4)


def test_without_time_the_reserve_gives_a_true_bound():
    items = ReserveItems.of(random_items(20, 0))
    hurried = plan_reserve(items, 300, time_limit_seconds=0).quality
    assert hurried.status == "feasible"
    assert hurried.bound <= plan_reserve(items, 300).quality.objective <= hurried.objective


@pytest.mark.parametrize("model", ["normal", "distribution-free"])
def test_a_general_optimiser_finds_nothing_cheaper_for_the_picking_area(model):
    items = PickingItems(*figures(np.random.default_rng(1), 15, 300, 10, 20, 15, 10, 8))
    plan = plan_picking(items, model)

    def cost(policy, ordering, holding, shortage, demand, _mean, sd):
        lot, z = policy
        short = norm.pdf(z) - z * norm.sf(z) if model == "normal" else (np.hypot(1, z) - z) / 2
        return (ordering + shortage * sd * short) * demand / lot + holding * (lot / 2 + z * sd)

    for ours, *item in zip(plan.annual_cost, *vars(items).values(), strict=True):
        found = minimize(cost, [30, 1], tuple(item), bounds=[(1, None), (0, None)], tol=1e-12)
        assert found.fun * (1 - 1e-4) <= ours <= found.fun * (1 + 1e-9)


def test_the_simulation_matches_the_normal_cost_and_stays_under_the_worst_case():
    items, normal = random_items(50, 2), DualChannelOptions(order_cost=300, shortage_model="normal")
    for area in (reserve_policies, picking_policies):
        rows = area(items, normal).policies
        assert rows["simulated_cost"].sum() == pytest.approx(rows["annual_cost"].sum(), rel=0.01)
        assert area(items, normal).policies.equals(rows)
        reseeded = area(items, normal.model_copy(update={"simulation_seed": 1})).policies
        assert not reseeded["simulated_cost"].equals(rows["simulated_cost"])
    z = rows["safety_factor"].to_numpy()
    short = (norm.pdf(z) - z * norm.sf(z)) * rows["lead_time_demand_sd"] / rows["order_quantity"]
    assert rows["fill_rate"].to_list() == pytest.approx((1 - short).to_list(), abs=0.001)
    worst = picking_policies(items, DualChannelOptions(order_cost=300)).policies
    assert (worst["simulated_cost"] < worst["annual_cost"]).all()


@pytest.mark.parametrize(
    ("at", "change", "fault"),
    [
        (0, {"multiple": 3}, "multiple that is not allowed"),
        (0, {"review_days": 5.0}, "off the cycle"),
        (0, {"order_up_to": 1.0}, "wrong level"),
        (0, {"annual_cost": 1.0}, "do not add up"),
        (1, {"reorder_point": 0.0}, "wrong quantity or reorder point"),
        (1, {"order_quantity": 900.0}, "cheaper policy"),
        (1, {"annual_cost": 1.0}, "wrong cost"),
    ],
)
def test_the_check_catches_a_changed_policy(at, change, fault):
    items, options = random_items(1, 0), DualChannelOptions(order_cost=300)
    reserve, picking = reserve_policies(items, options), picking_policies(items, options)
    rows = pl.concat([reserve.policies, picking.policies]).to_dicts()
    cost = reserve.quality.objective + picking.quality.objective
    verify_policies(rows, options, reserve.cycle_days, cost)
    rows[at] |= change
    with pytest.raises(VerificationError, match=fault):
        verify_policies(rows, options, reserve.cycle_days, cost)


@pytest.mark.parametrize(
    ("policy", "right", "wrong"),
    [
        ({"channel": "store", "next_review": 1, "order_up_to": 99.5}, 60, [0, 59, 61]),
        ({"channel": "store", "next_review": 2, "reorder_point": None}, 0, [1]),
        ({"channel": "online", "reorder_point": 12, "order_quantity": 20}, 20, [0, 19, 24]),
        ({"channel": "online", "reorder_point": 12, "order_quantity": 50}, 30, [0, 31]),
        ({"channel": "online", "reorder_point": 9, "order_quantity": 20}, 0, [20]),
    ],
)
def test_the_check_catches_a_wrong_order(policy, right, wrong):
    stock = [{"location": a, "sku": "A", "units": n} for a, n in (("store", 30), ("online", 10))]
    verify_orders([policy | {"sku": "A", "units": right}], stock, [], 1)
    for units in wrong:
        with pytest.raises(VerificationError):
            verify_orders([policy | {"sku": "A", "units": units}], stock, [], 1)
