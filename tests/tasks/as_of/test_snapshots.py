import pytest

from tests.workspaces import DAY, ago

ORDERS = "date,order_id,sku,units,due_date"


@pytest.fixture
def site(site):
    """Ten a day and five days of cover: the order is 60 less what is there."""
    return site.sales(A=10)


def test_a_plan_sees_nothing_of_its_own_day_or_later(site):
    before = site.stock(A=20).plan().table("plan")
    site.sales("sales next.csv", until=ago(-3), A=[500] * 3).stock(ago(-1), "stock 2.csv", A=999)
    site.write("stockouts.csv", "date,sku", f"{DAY},A")
    site.write("open_orders.csv", ORDERS, f"{ago(-1)},PO1,A,50,{DAY}")
    assert site.plan().table("plan").equals(before)


def test_a_snapshot_is_dated_by_column_then_name_then_run(site):
    site.write(f"stock {ago(2)}.csv", "sku,units", "A,50")
    assert site.plan().ordered == {"A": 30}
    site.write("stock.csv", "sku,units", "A,45")
    assert site.plan().ordered == {"A": 15}
    site.sales("sales 2.csv", until=ago(-1), A=[10])
    assert site.plan(day=ago(-1)).ordered == {"A": 25}  # Unchanged, so still yesterday's.


def test_lots_add_up_and_a_missing_sku_has_none(site):
    site.sales(A=10, B=1).write("stock.csv", "sku,units", "A,15", "A,25")
    assert site.plan().ordered == {"A": 20, "B": 6}


@pytest.mark.usefixtures("unguarded")
def test_a_corrected_snapshot_replaces_the_first(site):
    site.sales(A=10, B=10, C=1).stock(A=20, B=60, C=9).plan()
    assert site.stock(A=30, C=9).plan().ordered == {"A": 30, "B": 60}


def test_dates_are_several_snapshots_only_if_lines_recur(site):
    site.write("stock.csv", "date,sku,units", f"{ago(1)},A,99", f"{DAY},A,20")
    assert site.plan().ordered == {"A": 40}
    site.write("stock.csv", "date,sku,units", f"{ago(4)},A,25", f"{ago(1)},B,20")
    assert 'date_column = "ignore"' in site.refusal()
    assert site.plan('files."stock.csv".date_column=ignore').ordered == {"A": 35}


def test_older_stock_is_rolled_forward(site):
    site.stock(ago(3), A=50).write("open_orders.csv", ORDERS, f"{ago(3)},PO1,A,15,{ago(2)}")
    plan = site.plan()
    assert plan.ordered == {"A": 60 - (50 - 30 + 15)}
    assert "rolled forward" in plan.warnings
    assert "overdue" not in plan.warnings


def test_a_delivery_that_has_left_the_list_still_rolls_the_stock_forward(site):
    rows = [f"{ago(3)},PO1,A,15,{ago(2)}", f"{ago(3)},PO2,A,4,{ago(2)}"]
    site.stock(ago(3), A=50).write("open_orders.csv", ORDERS, *rows).plan()
    site.write("open_orders.csv", ORDERS, f"{DAY},PO2,A,4,{ago(2)}")
    assert site.plan().ordered == {"A": 60 - (50 - 30 + 15) - 4}


@pytest.mark.parametrize("rows", [("date,sku,units", f"{ago(1)},A,20"), ("sku,units", "A,20")])
def test_evening_stock_is_the_next_mornings(site, rows):
    plan = site.write("stock.csv", *rows).plan("stock_taken=evening")
    assert (plan.ordered, plan.warnings) == ({"A": 40}, "")


def test_stale_stock_is_refused(site):
    assert site.stock(ago(7), A=80).plan().ordered == {"A": 50}
    refusal = site.refusal("max_stock_age_days=6")
    assert "stock.csv, row 2, column date" in refusal
    assert "max_stock_age_days" in refusal


def test_stock_from_after_the_plan_date_is_not_used(site):
    assert f"first stock rows are of {ago(-1)}" in site.stock(ago(-1), A=5).refusal()


def test_a_plan_that_can_do_without_stock_says_why_it_has_none(site):
    site.settings("[dual-channel]\norder_cost = 5").remove("sales.csv")
    header = "sku,channel,order_cost,holding_cost,shortage_cost,annual_demand,demand_sd"
    site.write("channel_items.csv", header, "A,store,1,1,9,100,10")
    site.write("stock.csv", "date,location,sku,units", f"{ago(-1)},store,A,5")
    assert f"first stock rows are of {ago(-1)}" in site.plan(plan="dual-channel").warnings


def test_a_snapshot_that_omits_most_lines_is_refused(site):
    site.stock(ago(1), A=5, B=5, C=5).plan()
    assert "omits 2 of the 3 lines" in site.stock(A=5).refusal()
    assert site.stock(A=5, B=0, C=0).plan().ordered == {"A": 55}


def test_a_selling_location_needs_stock_unless_closed(site):
    header = "date,location,sku,units"
    site.write("sales.csv", header, f"{ago(1)},north,A,10", f"{ago(1)},south,A,10")
    site.write("stock.csv", header, f"{DAY},north,A,0")
    assert "'south' has sales and no stock" in site.refusal()
    site.write("locations.csv", "location,closed", "south,yes")
    assert site.plan().ordered == {("north", "A"): 60}


def test_a_file_without_locations_among_files_with_them(site):
    site.write("stock.csv", "location,sku,units", "north,A,20")
    assert "sales.csv, column location: It has no location column" in site.refusal()
    assert site.plan('files."sales.csv".location=north').ordered == {("north", "A"): 40}


def test_negative_stock_is_none(site):
    plan = site.stock(A=-30).plan()
    assert plan.ordered == {"A": 60}
    assert "Negative stock is read as none: A" in plan.warnings


def test_renaming_undated_stock_does_not_make_it_fresh(site):
    site.write("stock.csv", "sku,units", "A,40").plan(day=ago(3))
    site.remove("stock.csv").write("stock old.csv", "sku,units", "A,40")
    assert site.plan().ordered == {"A": 60 - (40 - 30)}


def at_location(site, location, day):
    header = "date,location,sku,units"
    site.write("sales.csv", header, *(f"{ago(d)},{location},A,10" for d in range(1, 15)))
    return site.write("stock.csv", header, f"{day},{location},A,10")


def test_a_depot_is_not_ordered_for_twice_when_its_files_gain_a_location(site):
    site.stock(ago(1), A=20).plan(day=ago(1))
    assert "earlier version has no location column" in at_location(site, "north", DAY).refusal()
    site.write("locations.csv", "location,closed", "main,yes")
    assert site.plan().ordered == {("north", "A"): 50}


def test_files_may_come_to_name_the_location_main(site):
    site.stock(ago(1), A=20).plan(day=ago(1))
    assert at_location(site, "main", DAY).plan().ordered == {"A": 50}


def test_a_depot_is_not_ordered_for_twice_when_it_is_respelled(site):
    at_location(site, "Cordoba", ago(1)).plan(day=ago(1))
    refusal = at_location(site, "CÓRDOBA", DAY).refusal()
    assert "'Cordoba' seems to have become 'CÓRDOBA'" in refusal
    site.write("locations.csv", "location,closed", "Cordoba,yes")
    assert site.plan().ordered == {("CÓRDOBA", "A"): 50}


def test_codes_that_differ_only_in_case_are_warned_of(site):
    assert "differ only in case, and count as different SKUs: A and a" in (
        site.stock(a=500).plan().warnings
    )
    assert not site.stock(a=500, A=0).plan().warnings


def test_the_list_of_another_depot_still_counts_after_it_has_left(site):
    at_location(site, "north", DAY)
    site.write("open_orders n.csv", f"location,{ORDERS}", f"north,{DAY},PO1,A,20,{DAY}").plan()
    site.write("open_orders s.csv", f"location,{ORDERS}", f"south,{DAY},PO2,A,5,{DAY}")
    plan = site.remove("open_orders n.csv").plan()
    assert plan.ordered == {("north", "A"): 30}
    assert "open_orders n.csv has left extracts, but its open orders" in plan.warnings
