"""A local receiver of notifications."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

SECRET = "s3cret-token"


@contextmanager
def receiving():
    """`url` is for the notify setting, and `heard` lists each title with its message."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            heard.append(f"{sent['title']}\n{sent['message']}")
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield SimpleNamespace(
                url=f"json://127.0.0.1:{server.server_port}/{SECRET}", heard=heard
            )
        finally:
            server.shutdown()


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver
