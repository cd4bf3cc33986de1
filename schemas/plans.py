"""The plans' names and purposes. This imports nothing, so that `surtido --help` is quick."""

PLANS = {
    "purchase": "Today's order to the supplier, in pallets, for each depot",
    "clearance": "Where the last stock goes before a sale, and at which markdowns",
    "shelf": "Which products to list, with how many facings, and where",
    "alliances": "With whom small retailers should buy each product, and what each saves",
    "dual-channel": "Ordering policies for a warehouse that serves stores and online orders",
}
