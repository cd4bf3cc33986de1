"""A folder on an SFTP server, whose host key must be known."""

import logging
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote, urlsplit

import paramiko

from tasks.connections.remote_folder import RemoteFile
from tasks.connections.secrets import Access

logging.getLogger("paramiko").setLevel(logging.CRITICAL)  # It logs each error that it raises.


@dataclass(frozen=True)
class SftpFolder:
    """Its client's current folder is the one meant."""

    client: paramiko.SFTPClient

    def files(self, is_wanted: Callable[[str], bool], below: str = "") -> dict[str, RemoteFile]:
        found: dict[str, RemoteFile] = {}
        for entry in self.client.listdir_attr(below or "."):
            name = below + entry.filename
            if not is_wanted(entry.filename):
                continue
            status = self.client.stat(name) if stat.S_ISLNK(entry.st_mode or 0) else entry
            if stat.S_ISDIR(entry.st_mode or 0):  # Not a link to one, which could go in a circle.
                found |= self.files(is_wanted, f"{name}/")
            elif not stat.S_ISDIR(status.st_mode or 0):
                found[name] = RemoteFile(status.st_size or 0, status.st_mtime or 0)
        return found

    def download(self, name: str, target: Path) -> None:
        self.client.get(name, target, max_concurrent_prefetch_requests=64)

    def exists(self, name: str) -> bool:
        try:
            self.client.stat(name)
        except FileNotFoundError:
            return False
        return True

    def stage(self, name: str, content: bytes) -> None:
        self.client.putfo(BytesIO(content), _hidden(name), confirm=True)

    def is_staged(self, name: str) -> bool:
        return self.exists(_hidden(name))

    def release(self, name: str) -> None:
        # Every server has the plain rename, and the name is known to be free.
        self.client.rename(_hidden(name), name)


def _hidden(name: str) -> str:
    return f".{name}.part"


class _RefuseUnknownHost(paramiko.MissingHostKeyPolicy):
    def __init__(self, access: Access) -> None:
        self.access = access

    def missing_host_key(self, client: object, hostname: str, key: paramiko.PKey) -> None:
        raise self.access.refusal(
            f"The server's host key, {key.fingerprint}, is not known.",
            "Check it with the server's owner. Then add it, as ssh-keyscan prints it, to "
            f"{self.access.login.known_hosts or '~/.ssh/known_hosts'}.",
        )


@contextmanager
def open_folder(access: Access, workspace_root: Path) -> Iterator[SftpFolder]:
    url, login, seconds = urlsplit(access.url), access.login, access.patience_seconds
    if not url.hostname:
        raise access.refusal("Its address has no host.", "Write sftp://user@host/folder/.")
    password = access.password or (url.password and unquote(url.password))

    def local(file: str | None) -> str | None:
        return file and str(workspace_root / Path(file).expanduser())

    with paramiko.SSHClient() as ssh:
        ssh.load_system_host_keys(local(login.known_hosts))
        ssh.set_missing_host_key_policy(_RefuseUnknownHost(access))
        uses_own_keys = not (password or login.key_file)
        try:
            ssh.connect(
                url.hostname,
                url.port or 22,
                url.username and unquote(url.username),
                password,
                key_filename=local(login.key_file),
                allow_agent=uses_own_keys,
                look_for_keys=uses_own_keys,
                timeout=seconds,
                banner_timeout=seconds,
                auth_timeout=seconds,
                channel_timeout=seconds,
            )
        except paramiko.BadHostKeyException as error:
            raise access.refusal(
                f"The server's host key, {error.key.fingerprint}, is not the known one.",
                "If its owner has changed it, replace it in known_hosts.",
            ) from None
        channel = ssh.get_transport().open_session()  # type: ignore[union-attr]
        channel.settimeout(seconds)
        channel.invoke_subsystem("sftp")
        client = paramiko.SFTPClient(channel)
        path = unquote(url.path)
        client.chdir(f".{path[2:]}" if path.startswith("/~/") or not path else path)
        yield SftpFolder(client)
