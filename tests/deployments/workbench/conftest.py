import pytest

from tasks.safeguards.hold import HeldError
from tests.deployments.workbench.bench import workbench
from tests.today import TODAY, YESTERDAY, live


@pytest.fixture
def shop(site):
    """A and B want 60 and 120, and share a van of 150."""
    live(site, 'drop_folder = "outbox"\n[purchase.trucks]\nvan = 150')
    header = "sku,supplier,truck_group,unit_cost,order_multiple,priority"
    return site.write(
        "products.csv", header, "A,Acme,van,2,10,2", "B,Bravo,van,3,10,1", "C,Acme,,5,6,1"
    )


@pytest.fixture
def held(shop):
    """Yesterday went through, and today the priorities have gone."""
    shop.plan(day=YESTERDAY)
    products = shop.root / "extracts/products.csv"
    products.write_text(products.read_text().replace("priority", "rank"))
    with pytest.raises(HeldError):
        shop.plan(day=TODAY)
    return shop


@pytest.fixture
def bench(site):
    with workbench(site) as opened:
        yield opened
