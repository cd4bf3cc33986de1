"""A workbench on a port of its own, and a client of it."""

from contextlib import contextmanager

import httpx

from deployments.workbench.server import listening, running
from tasks.runtime.workspace import Workspace
from tests.today import TODAY


class Bench:
    def __init__(self, client):
        self.client, self.address, self.route = (
            client,
            str(client.base_url),
            f"/api/purchase/{TODAY}",
        )

    def look(self):
        return self.client.get(self.route).raise_for_status().json()

    def post(self, action, token=None, **body):
        body = {"token": token or self.look()["token"], **body}
        return self.client.post(f"{self.route}/{action}", json=body)

    def do(self, action, **body):
        answer = self.post(action, **body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def edit(self, sku, author="", **changes):
        return self.do("edits", edits=[{"location": "main", "sku": sku, **changes}], author=author)


def ordered(view):
    return {row["sku"]: row["units"] for row in view["orders"]}


@contextmanager
def workbench(site):
    with (
        listening("127.0.0.1", 0) as socket,
        running(Workspace.at(site.root), (), socket) as served,
        httpx.Client(base_url=served.address, timeout=120, trust_env=False) as client,
    ):
        yield Bench(client)
