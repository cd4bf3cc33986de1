import polars as pl

from tasks.publish.stakes import rank_warnings


def test_a_warning_is_worth_the_lines_that_it_names_and_one_that_names_none_the_whole_plan():
    stakes = pl.DataFrame(
        [("A", "north", 1), ("14", "north", 2), ("Big can", "south", 50), ("Z", "south", 900)],
        ["sku", "location", "stake"],
        orient="row",
    )
    ranked = [
        "A row of the last 14 days is skipped, at row 14.",
        "The stock of south is old.",
        "Odd sales of A and 99 more.",
        "Odd sales of 'Big can' at south.",
        "Odd sales of A, 14.",
        "Odd sales of A at north.",
    ]
    assert rank_warnings(ranked[::-1], stakes) == ranked
