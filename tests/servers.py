"""Real servers on 127.0.0.1, with dummy keys. Tests that need a missing one are skipped."""

import email.policy
import importlib
import os
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import pytest

HOST = "127.0.0.1"
PASSWORD = "dummy-pa55word"


def free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


def program(name: str, package: str) -> str:
    folders = [
        os.environ["PATH"],
        "/usr/sbin",
        *map(str, Path("/usr/lib/postgresql").glob("*/bin")),
    ]
    found = shutil.which(name, path=os.pathsep.join(folders))
    return found or _missing(f"{name} is missing: install Debian's {package}")


def library(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        _missing(f"The Python package {name} is missing")


def _missing(reason: str) -> NoReturn:
    if os.environ.get("REQUIRE_SERVERS"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def _folder():
    """Give a folder, and how to run a program in it. Databases refuse to run as root."""
    with tempfile.TemporaryDirectory(prefix="surtido-server-") as name:
        how = {"cwd": name, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.getuid() == 0:
            shutil.chown(name, "nobody")
            how["user"] = "nobody"
        yield Path(name), how


@contextmanager
def running(command, is_ready, stop=15, **how):
    with subprocess.Popen(list(map(str, command)), **how) as process:
        try:
            deadline = time.monotonic() + 120
            while True:
                assert process.poll() is None and time.monotonic() < deadline, command
                with suppress(Exception):
                    is_ready()
                    break
                time.sleep(0.1)
            yield
        finally:
            process.send_signal(stop)


def listening(port):
    return lambda: socket.create_connection((HOST, port)).close()


def execute(url: str, *statements: str) -> Any:
    import sqlalchemy as sa

    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        for statement in statements:
            result = connection.execute(sa.text(statement))
        return result.all() if result.returns_rows else None


@contextmanager
def running_postgresql():
    """Yield the URL of a new server, without a database's name."""
    library("psycopg")
    initdb, port = Path(program("initdb", "postgresql")), free_port()
    with _folder() as (folder, how):
        (folder / "password").write_text(PASSWORD, encoding="utf-8")
        login = ["-U", "planner", "--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run(
            [initdb, "data", *login, "-N", "-E", "UTF8", "--locale=C"], check=True, **how
        )
        serve = [initdb.with_name("postgres"), "-D", "data", "-h", HOST, "-p", port, "-k", "", "-F"]
        url = f"postgresql+psycopg://planner:{PASSWORD}@{HOST}:{port}"
        with running(serve, lambda: execute(f"{url}/postgres", "select 1"), stop=3, **how):
            yield url


@pytest.fixture(scope="session")
def postgresql():
    with running_postgresql() as url:
        yield url


@pytest.fixture(scope="session")
def mariadb():
    library("pymysql")
    install, port = program("mariadb-install-db", "mariadb-server"), free_port()
    with _folder() as (folder, how):
        own = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        subprocess.run([install, *own, "--skip-test-db"], check=True, **how)
        grant = f"GRANT ALL ON *.* TO planner@'{HOST}' IDENTIFIED BY '{PASSWORD}';"
        (folder / "init.sql").write_text(grant, encoding="utf-8")
        serve = [program("mariadbd", "mariadb-server"), *own, f"--init-file={folder}/init.sql"]
        serve += [f"--bind-address={HOST}", f"--port={port}", f"--socket={folder}/socket"]
        url = f"mysql+pymysql://planner:{PASSWORD}@{HOST}:{port}"
        with running([*serve, "--skip-name-resolve"], lambda: execute(url, "select 1"), 9, **how):
            yield url


@pytest.fixture(scope="session")
def sftp_server(tmp_path_factory):
    """`root` is the folder that it serves, `key` its host key, and `key_file` a user's key."""
    paramiko = library("paramiko")
    rclone, port = program("rclone", "rclone"), free_port()
    folder, root = tmp_path_factory.mktemp("sftp-keys"), tmp_path_factory.mktemp("sftp")
    host, user = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate()
    host.write_private_key_file(folder / "host")
    user.write_private_key_file(folder / "user")
    (folder / "allowed").write_text(f"{user.get_name()} {user.get_base64()}\n", encoding="utf-8")
    serve = [rclone, "serve", "sftp", root, "--addr", f"{HOST}:{port}", "--key", folder / "host"]
    serve += ["--user", "planner", "--pass", PASSWORD, "--authorized-keys", folder / "allowed"]
    serve += ["--dir-cache-time", "0s", "--config", ""]
    with running(serve, listening(port), stop=9, stderr=subprocess.DEVNULL):
        key = f"{host.get_name()} {host.get_base64()}"
        yield SimpleNamespace(port=port, root=root, key=key, key_file=folder / "user")


@pytest.fixture(scope="session")
def s3_server():
    library("moto")
    port = free_port()
    serve = [sys.executable, "-m", "moto.server", "-H", HOST, "-p", port]
    with running(serve, listening(port), stop=9, stderr=subprocess.DEVNULL):
        yield port


class Relay:
    """Passes connections on to a server, which can be made to stop in mid-transfer."""

    def __init__(self, port):
        self.target, self.listener = port, socket.create_server((HOST, 0))
        self.port = self.listener.getsockname()[1]
        self.restore()
        threading.Thread(target=self._accept, daemon=True).start()

    def restore(self):
        self.passed, self.limit, self.hangs = 0, float("inf"), False

    def stop_after(self, size, hangs=False):
        """After this many more bytes, in either direction, the server is gone or silent."""
        self.passed, self.limit, self.hangs = 0, size, hangs

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hangs = False
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self.listener.accept()[0], socket.create_connection((HOST, self.target))
                for pair in (ends, ends[::-1]):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=pair, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(4096):
                self.passed += len(data)
                if self.passed > self.limit:
                    break
                target.sendall(data)
        while self.hangs:
            time.sleep(0.05)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()


@pytest.fixture
def mail_server(tmp_path, monkeypatch):
    """It wants STARTTLS and a login. `mails` has the recipients and the message of each."""
    library("aiosmtpd")
    from aiosmtpd.controller import Controller
    from aiosmtpd.smtp import AuthResult

    server = SimpleNamespace(mails=[], refused=set(), after_taking=lambda session: None)

    class Handler:
        async def handle_RCPT(self, session, state, envelope, address, options):
            if address in server.refused:
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, session, state, envelope):
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            server.mails.append((envelope.rcpt_tos, message))
            server.after_taking(session)
            return "250 OK"

    def log_in(*arguments):
        return AuthResult(success=arguments[-1] == (b"planner", PASSWORD.encode()), handled=False)

    tls, certificate = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), tmp_path / "mail.pem"
    certificate.write_bytes(_own_certificate())
    tls.load_cert_chain(certificate)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    rules = {"require_starttls": True, "auth_required": True, "authenticator": log_in}
    controller = Controller(Handler(), HOST, free_port(), tls_context=tls, **rules)
    controller.start()
    with Relay(controller.port) as server.relay:
        yield server
    controller.stop()


def _own_certificate():
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, pem = datetime.now(UTC), serialization.Encoding.PEM
    blank = x509.CertificateBuilder(name, name, key.public_key(), 1)
    blank = blank.not_valid_before(now - timedelta(1)).not_valid_after(now + timedelta(1))
    host = x509.SubjectAlternativeName([x509.IPAddress(ip_address(HOST))])
    signed = blank.add_extension(host, critical=False).sign(key, hashes.SHA256())
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return key.private_bytes(pem, *plain) + signed.public_bytes(pem)
