from tests.browser import HOSTILE, charted, rows
from tests.tasks.plans.clearance.sites import Chain
from tests.tasks.plans.purchase.test_report import figures


def test_it_shows_the_profit_the_markdowns_the_flows_and_the_gain(tmp_path, open_report):
    page = open_report(Chain(tmp_path).plan().folder)
    assert figures(page)["Expected profit"] == "73.89"
    assert (
        page.inner_text(".headline")
        == "Change 2 prices from Saturday 15 June 2024, and ship 4 units from the DCs."
    )
    terms = [amount for _, amount in rows(page, "profit")]
    assert terms == ["35.90", "37.96", "2.00", "-1.44", "-0.54"]
    # Both rules take the second period's two units at 2 and 5 less.
    gains = [(engine, gain) for engine, _, gain, *_ in rows(page, "comparison")]
    assert gains == [("optimised", "0.00"), ("balance", "7.00"), ("greedy", "7.00")]
    assert rows(page, "markdowns")[0] == ["M1", "G", "N", "17.95", "5.99", "5.99"]
    assert charted(page, "discount-chart") == {"G": [47.1, 47.1]}
    assert charted(page, "flows-chart") == {
        "Already there": [0, 2],
        "From A1": [None, 1],
        "From A2": [3, None],
    }


def test_it_lists_unmet_need_and_what_a_rule_forgoes(tmp_path, open_report):
    chain = Chain(tmp_path).change(
        products="+R2,G,N", stock="+J3,R2,1", blocks="location,reference J4,R1"
    )
    plan = chain.plan("clearance.engine=balance")
    page = open_report(plan.folder)
    assert rows(page, "unmet") == [["J4", "G", "N", "0", "1", "0", "0", "1"]]
    assert (figures(page)["Unmet need"], figures(page)["Optimising would gain"]) == ("1", "7.00")


def test_names_stay_text(tmp_path, open_report):
    page = open_report(Chain(tmp_path).rename("M1", HOSTILE[0]).plan().folder)
    assert rows(page, "countries")[1][0] == HOSTILE[0]
    assert page.evaluate("window.hacked") is None
