import numpy as np
import pytest

from tests.workspaces import ago


@pytest.mark.parametrize(
    ("settings", "dot"),
    [
        ("cover_days = 2\nmax_cover_days = 6", "cover 2"),
        ('target = "service"\nservice_level = 0.92\norder_weekdays = "mon thu"', "service 92%"),
    ],
)
def test_the_curves_shortcut_gives_what_the_solver_does(site, settings, dot):
    random = np.random.default_rng(0)
    skus = [f"S{number}" for number in range(12)]
    site.sales(**{sku: random.poisson(random.uniform(1, 20), 40).tolist() for sku in skus})
    terms = random.integers([1, 0, 0, 4], [25, 40, 4, 30], (12, 4)).tolist()
    rows = (",".join(map(str, [sku, *row])) for sku, row in zip(skus, terms, strict=True))
    site.write(
        "products.csv", "sku,units_per_pallet,min_order_units,lead_time_days,shelf_life_days", *rows
    )
    site.settings(settings, top="closed_dates = [2024-04-28]")
    as_set, *others = site.over_span("simulate", ago(12), ago(1)).summary["curves"]["policy"]
    assert as_set | {"setting": dot} in others
    assert len({point["cost"] for point in others}) > 2
