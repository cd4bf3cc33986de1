"""Run Tryton on 127.0.0.1, and call its JSON-RPC API."""

import json
import subprocess
from base64 import b64encode
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

import httpx

from tests.servers import HOST, PASSWORD, free_port, listening, running


class Tryton:
    def __init__(self, url):
        self.url, self.headers, self.context = url, {"Content-Type": "application/json"}, {}
        self.user, session, *_ = self._post("common.db.login", "admin", {"password": PASSWORD})
        token = b64encode(f"admin:{self.user}:{session}".encode()).decode()
        self.headers["Authorization"] = f"Session {token}"

    def call(self, model, method, *arguments):
        return self._post(f"model.{model}.{method}", *arguments, self.context)

    def create(self, model, **values):
        return self.call(model, "create", [values])[0]

    def find(self, model, **values):
        return self.call(model, "search", [[k, "=", v] for k, v in values.items()], 0, None, None)[
            0
        ]

    def press(self, model, record, *buttons):
        for button in buttons:
            self.call(model, button, [record])

    def _post(self, method, *params):
        body = json.dumps({"id": 1, "method": method, "params": params}, default=_typed)
        answer = httpx.post(self.url, content=body, headers=self.headers, timeout=300)
        found = answer.raise_for_status().json()
        if found.get("error", [""])[0] == "UserWarning":  # Such as of a receipt without an order.
            self.create("res.user.warning", user=self.user, name=found["error"][1][0], always=True)
            return self._post(method, *params)
        assert "error" not in found, (method, found["error"])  # A business error has status 200.
        return found["result"]


def _typed(value):
    if isinstance(value, date):
        return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}
    if isinstance(value, timedelta):
        return {"__class__": "timedelta", "seconds": value.total_seconds()}
    assert isinstance(value, Decimal)
    return {"__class__": "Decimal", "decimal": str(value)}


@contextmanager
def running_tryton(python, folder):
    port, settings = free_port(), folder / "trytond.conf"
    with settings.open("a", encoding="utf-8") as file:
        file.write(f"[web]\nlisten = {HOST}:{port}\n")
    serve = [python.with_name("trytond"), "-c", settings, "-d", "tryton"]
    with (
        (folder / "trytond.log").open("w", encoding="utf-8") as log,
        running(serve, listening(port), stop=9, stdout=log, stderr=subprocess.STDOUT),
    ):
        yield Tryton(f"http://{HOST}:{port}/tryton/rpc/")
