from tests.deployments.test_cli import surtido
from tests.workspaces import Published


def test_the_demo_delivers_what_model_one_plans(tmp_path):
    status, out, errors = surtido("demo", "--plan", "clearance", cwd=tmp_path)
    assert status == 0, errors
    assert "report.html" in out
    [folder] = (tmp_path / "surtido-demo-clearance/out/clearance").iterdir()
    plan = Published(folder)
    legs, stores = plan.table("shipments"), plan.table("store_targets")["location"]
    to_stores = legs["origin"].str.starts_with("DC ") & legs["destination"].is_in(stores.implode())
    planned = plan.table("country_shipments")["units"].sum()
    assert legs.filter(to_stores)["units"].sum() >= 0.99 * planned > 0
