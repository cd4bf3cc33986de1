"""A tiny ERP that has sold 10 of A and 4 of B on each of the last 30 days."""

from datetime import timedelta

from flows import fetch as fetch_flow
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.servers import execute
from tests.today import TODAY, configure

QUERIES = {
    "sales": "select sold_on as date, sku, units from moves where sold_on >= :since",
    "stock": "select sku, units from on_hand",
}


def ago(days):
    return TODAY - timedelta(days)


def fetch(site, in_full=False):
    with steps_inline(), open_job(Workspace.at(site.root), "purchase", None, (), print) as job:
        return "\n".join(fetch_flow.run.fn(job, in_full))


def landed(site):
    files = (site.root / "extracts").rglob("[!.]*.*")
    return {file.name: file.read_bytes() for file in files}


class Erp:
    def __init__(self, site, url, address=None):
        self.site, self.url, self.address = site, url, address or f'url = "{url}"'
        sold = (f"('{ago(d)}', 'A', 10), ('{ago(d)}', 'B', 4)" for d in range(1, 31))
        self.sql(
            "create table moves (sold_on date, sku varchar(20), units decimal(12, 3))",
            "create table on_hand (sku varchar(20), units decimal(12, 3))",
            f"insert into moves values {', '.join(sold)}",
            "insert into on_hand values ('A', 5), ('B', 100)",
        )
        self.configure()

    def sql(self, *statements):
        return execute(self.url, *statements)

    def configure(self, more="", top="", **queries):
        lines = [f'{table} = """{sql} """' for table, sql in (QUERIES | queries).items() if sql]
        source = [top, "[sources.erp]", self.address, more, "[sources.erp.queries]", *lines]
        configure(self.site, "cover_days = 2", "\n".join(source))

    def plan(self, *assignments, day=TODAY, **options):
        return self.site.plan(*assignments, day=day, **options)

    def assert_mirrored(self):
        stored = self.site.query("select date::text, sku, units from sales order by all")
        rows = self.sql("select sold_on, sku, sum(units) from moves group by 1, 2 order by 1, 2")
        assert stored == [(str(day), sku, float(units)) for day, sku, units in rows]
