"""A small wholesaler, entered in Tryton through the documents that its staff would use."""

from datetime import date, timedelta
from decimal import Decimal

MORNING = date.today() - timedelta(1)
"""The first that is planned, so that the second is today."""
DAYS = 14
PRODUCTS = {  # Supplier, lead time, units in a purchase unit, its price, daily sales, stock left.
    "TEA": ("Leaf & Co", 2, 1, "3.50", 10, 40),
    "007": ("Bean Ltd", 3, 12, "60", 4, 20),
    "SUGAR": ("Bean Ltd", 3, 1, "0.80", 1, 500),
}


class Shop:
    def __init__(self, tryton):
        self.tryton, create, find = tryton, tryton.create, tryton.find
        self.currency = create("currency.currency", name="Euro", code="EUR", symbol="€")
        self.parties = {
            name: create("party.party", name=name, addresses=[["create", [{}]]])
            for name in ("Us", "Customer", "Leaf & Co", "Bean Ltd")
        }
        company = create("company.company", party=self.parties["Us"], currency=self.currency)
        own = {"companies": [["add", [company]]], "company": company}
        tryton.call("res.user", "write", [find("res.user", login="admin")], own)
        tryton.context = {"company": company}
        codes = ("WH", "IN", "STO", "OUT", "SUP", "CUS")
        self.places = {code: find("stock.location", code=code) for code in codes}
        self.unit = find("product.uom", name="Unit")
        units = find("product.uom.category", name="Units")
        size = {"factor": 12.0, "rate": round(1 / 12, 12), "rounding": 1.0, "digits": 0}
        case = create("product.uom", name="Case", symbol="cs", category=units, **size)
        self.products = {sku: self._product(sku, case) for sku in PRODUCTS}

    def trade(self):
        """Every day sells the same, once a return and a cancelled shipment are allowed for."""
        for sku, (supplier, *_, sold, left) in PRODUCTS.items():
            received = self._shipment("in", supplier, DAYS + 1, {sku: left + sold * DAYS})
            self.tryton.press("stock.shipment.in", received, "receive", "do")
        for ago in range(DAYS, 0, -1):
            self.sell(ago, more_tea=7 * (ago == 2))
        back = self._shipment("out.return", "Customer", 2, {"TEA": 7})
        self.tryton.press("stock.shipment.out.return", back, "receive", "do")
        dropped = self._shipment("out", "Customer", 1, {"TEA": 900})
        self.tryton.press("stock.shipment.out", dropped, "cancel")

    def sell(self, ago, more_tea=0):
        sold = {sku: facts[4] + more_tea * (sku == "TEA") for sku, facts in PRODUCTS.items()}
        sent = self._shipment("out", "Customer", ago, sold)
        self.tryton.press("stock.shipment.out", sent, "wait", "assign_force", "pick", "pack", "do")

    def purchase(self, sku, units, ago=0):
        party = self.parties[PRODUCTS[sku][0]]
        line = {"product": self.products[sku], "unit": self.unit, "quantity": units}
        order = self.tryton.create(
            "purchase.purchase",
            party=party,
            invoice_address=self.tryton.find("party.address", party=party),
            invoice_method="manual",
            currency=self.currency,
            warehouse=self.places["WH"],
            purchase_date=MORNING - timedelta(ago),
            lines=[["create", [line | {"unit_price": Decimal(1)}]]],
        )
        self.tryton.press("purchase.purchase", order, "quote", "confirm", "process")

    def _product(self, sku, case):
        supplier, lead_time, size, price, *_ = PRODUCTS[sku]
        template = self.tryton.create(
            "product.template",
            name=sku.title(),
            code=sku,
            type="goods",
            default_uom=self.unit,
            purchasable=True,
            purchase_uom=case if size == 12 else self.unit,
        )
        self.tryton.create(
            "purchase.product_supplier",
            template=template,
            party=self.parties[supplier],
            currency=self.currency,
            lead_time=timedelta(lead_time),
            prices=[["create", [{"quantity": 0, "unit_price": Decimal(price)}]]],
        )
        return self.tryton.create("product.product", template=template)

    def _shipment(self, kind, party, ago, units):
        start, end = {"in": ("SUP", "IN"), "out": ("OUT", "CUS"), "out.return": ("CUS", "IN")}[kind]
        day, party = MORNING - timedelta(ago), self.parties[party]
        alike = {
            "unit": self.unit,
            "from_location": self.places[start],
            "to_location": self.places[end],
            "unit_price": Decimal(1),
            "currency": self.currency,
        }
        moves = [alike | {"product": self.products[s], "quantity": n} for s, n in units.items()]
        values = {"supplier" if kind == "in" else "customer": party}
        values["warehouse_storage"] = self.places["STO"]
        if end == "IN":
            values["warehouse_input"] = self.places["IN"]
        else:
            values["warehouse_output"] = self.places["OUT"]
            values["delivery_address"] = self.tryton.find("party.address", party=party)
        return self.tryton.create(
            f"stock.shipment.{kind}",
            warehouse=self.places["WH"],
            planned_date=day,
            effective_date=day,
            moves=[["create", moves]],
            **values,
        )
