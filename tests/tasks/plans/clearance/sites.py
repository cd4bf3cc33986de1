"""The source's basic example as a workspace."""

from tests.solvers.clearance.chains import PAPER, PLAN_DATE
from tests.workspaces import Site

SETTINGS = "[clearance]\nstart = 2024-06-15\nperiods = 2\ndecay = 1.0\nmin_country_units = 1\n"
EXTRACTS = {name: rows for name, rows in PAPER.items() if " " in rows} | {
    "stock": f"{PAPER['stock']} J2,R1,0 J3,R1,0 J4,R1,0",
    "sales": "date,location,sku,units " + " ".join(f"2024-05-31,J{n},R1,1" for n in range(1, 5)),
}
LEGS = {"A1 A2": 3, "A1 J1": 1, "A2 J3": 2, "A2 J4": 1, "W1 J1": 1, "W1 J2": 1}


class Chain(Site):
    def __init__(self, root):
        super().__init__(root)
        (root / "surtido.toml").write_text(SETTINGS, encoding="utf-8")
        self.extracts = {}
        self.change(**EXTRACTS)

    def change(self, **tables):
        """Rows are parted by spaces, and may stop short. Those after a + are added."""
        for name, rows in tables.items():
            self.extracts[name] = self.extracts[name] + f" {rows[1:]}" if rows[0] == "+" else rows
            lines = self.extracts[name].split()
            commas = lines[0].count(",")
            self.write(f"{name}.csv", *(line + "," * (commas - line.count(",")) for line in lines))
        return self

    def rename(self, old, new):
        for path in (self.root / "extracts").iterdir():
            path.write_text(path.read_text("utf-8").replace(old, new), encoding="utf-8")
        return self

    def add_column(self, table, name, values):
        """`values` are by the start of the row."""
        header, *lines = (self.root / "extracts" / f"{table}.csv").read_text("utf-8").split()
        cells = (next((v for k, v in values.items() if row.startswith(k)), "") for row in lines)
        rows = map(",".join, zip(lines, cells, strict=True))
        return self.change(**{table: " ".join([f"{header},{name}", *rows])})

    def with_second_cluster(self):
        return self.change(
            products="+R2,G,O",
            stock="+A2,R2,3",
            sales="+2024-05-31,J3,R2,1",
            prices="+M2,G,O,25",
            clearance_demand="+M2,G,O,regular,,3 M2,G,O,clearance,7.99,1 M2,G,O,clearance,12.99,1",
        )

    def plan(self, *assignments, day=PLAN_DATE, plan="clearance"):
        return super().plan(*assignments, day=day, plan=plan)


def legs(plan):
    rows = plan.table("shipments").select("origin", "destination", "units").rows()
    return {f"{origin} {destination}": units for origin, destination, units in rows}


def every_file(plan):
    files = (path for path in plan.folder.rglob("*") if path.is_file())
    return {path.relative_to(plan.folder).as_posix(): path.read_bytes() for path in files}
