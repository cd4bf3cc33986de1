import json
import logging
import os
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from schemas.errors import TransientError
from tasks.publish.review import ApprovalNeededError
from tests.deployments.workbench.bench import workbench
from tests.servers import HOST, PASSWORD, free_port
from tests.today import TODAY, live

PATH = "hooks/s3cret-path"


@pytest.fixture
def hook(site, monkeypatch):
    """It answers with each of `statuses` in turn, where None hangs up, and then with 200."""
    hook = SimpleNamespace(posts=[], statuses=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            assert self.headers["Authorization"] == f"Bearer {PASSWORD}"
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.posts.append((self.headers["Idempotency-Key"], body))
            if status := hook.statuses.pop(0) if hook.statuses else 200:
                self.send_response(status)
                self.end_headers()

        def log_message(self, *_):
            pass

    def use(more="", purchase=""):
        login = 'url_env = "HOOK_URL"\npassword_env = "HOOK_TOKEN"'
        live(site, f"{purchase}\n[purchase.webhook]\n{login}\n{more}")

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        monkeypatch.setenv("HOOK_URL", f"http://{HOST}:{server.server_port}/{PATH}")
        monkeypatch.setenv("HOOK_TOKEN", PASSWORD)
        hook.use, hook.suppliers = use, lambda: [body["supplier"] for _, body in hook.posts]
        use()
        yield hook
        server.shutdown()


def test_a_lost_answer_is_asked_for_again_with_the_same_key(site, hook, rerun, caplog):
    caplog.set_level(logging.INFO)
    hook.statuses += [None, 401, 401]
    for _ in range(2):  # A refusal of the repeat says nothing of the first try.
        with pytest.raises(TransientError, match="not known whether the order for Acme"):
            rerun()
    assert rerun().notes[-1] == "Posted 2 orders to the webhook."
    rerun()
    assert hook.suppliers() == ["Acme", "Acme", "Bravo", "Acme", "Bravo"]
    acme, again, bravo, last, _ = hook.posts
    assert acme == again == last and acme[0] != bravo[0]
    assert [(line["sku"], line["units"]) for line in acme[1]["lines"]] == [("A", 60)]
    assert PATH not in caplog.text


def test_a_receiver_that_knows_no_repeats_gets_none(hook, rerun):
    hook.use("idempotent = false")
    hook.statuses.append(500)
    for _ in range(2):
        with pytest.raises(TransientError, match=f"settle DIR webhook:purchase-{TODAY}-acme"):
            rerun()
    assert hook.suppliers() == ["Acme", "Bravo"]


def test_one_channel_that_is_down_holds_up_no_other(site, hook, rerun, monkeypatch):
    hook.use(purchase='drop_folder = "outbox"')
    with monkeypatch.context() as patched, pytest.raises(TransientError) as caught:
        patched.setenv("HOOK_URL", f"http://{HOST}:{free_port()}/{PATH}")
        rerun()
    assert "not known" not in str(caught.value) and PATH not in str(caught.value)
    assert len([file.unlink() for file in site.root.glob("outbox/*.csv")]) == 2
    rerun()
    assert hook.suppliers() == ["Acme", "Bravo"]
    assert not any(site.root.glob("outbox/*.csv"))


@pytest.mark.usefixtures("unguarded")
def test_a_change_needs_a_yes_and_the_last_version_counts_as_open(site, hook):
    hook.use(purchase="lead_time_days = 3")
    site.plan(day=TODAY)
    site.stock(on=TODAY, A=50, B=0)
    assert "differs" in site.publish(day=TODAY).undelivered
    changed = site.plan(day=TODAY, yes=True).ordered
    (key, first), _, (new_key, second) = hook.posts
    assert (second["version"], second["replaces"], key == new_key) == (2, first["id"], False)
    assert second["lines"][0]["units"] == changed["A"] != first["lines"][0]["units"]
    site.stock(on=TODAY + timedelta(1), A=40, B=0).sales(until=TODAY + timedelta(1), A=10, B=20)
    assert site.plan(day=TODAY + timedelta(1)).ordered == {"A": 10, "B": 20}


def test_the_workbench_delivers_a_draft_that_was_kept_without_its_secrets(site, hook):
    webhook = f'webhook = {{ url = "{os.environ["HOOK_URL"]}", password_env = "HOOK_TOKEN" }}'
    live(site, f"approval = true\n{webhook}", f'notify = ["json://{HOST}:{free_port()}/{PATH}"]')
    with pytest.raises(ApprovalNeededError):
        site.plan(day=TODAY)
    with workbench(site) as bench:
        assert bench.do("approve")["status"] == "published"
    assert hook.suppliers() == ["Acme", "Bravo"]
    files = [file for file in site.root.rglob("*") if file.is_file()]
    assert [f.name for f in files if PATH.encode() in f.read_bytes()] == ["surtido.toml"]
