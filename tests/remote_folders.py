"""A new folder on the SFTP server or the S3 server, which Surtido reaches through a relay."""

import secrets
from contextlib import contextmanager

from tests.servers import HOST, PASSWORD, Relay


class SftpFolder:
    def __init__(self, server, relay, name, site):
        self.relay, self.path = relay, server.root / name
        self.path.mkdir()
        (site.root / "hosts").write_text(f"[{HOST}]:{relay.port} {server.key}\n", encoding="utf-8")
        self.url = f"sftp://planner@{HOST}:{relay.port}/{name}/"
        self.login = 'password_env = "FOLDER_PASSWORD"\nknown_hosts = "hosts"'

    def put(self, name, content):
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_bytes(content)

    def remove(self, name):
        (self.path / name).unlink()

    def files(self):
        return {file.name: file.read_bytes() for file in self.path.glob("[!.]*")}


class S3Folder:
    def __init__(self, port, relay, name):
        import boto3

        self.relay, self.url = relay, f"s3://dummy-key@{name}/in/"
        self.login = (
            f'password_env = "FOLDER_PASSWORD"\nendpoint_url = "http://{HOST}:{relay.port}"'
        )
        session = boto3.Session("dummy-key", PASSWORD, region_name="us-east-1")
        self.bucket = session.resource("s3", endpoint_url=f"http://{HOST}:{port}").Bucket(name)
        self.bucket.create()

    def put(self, name, content):
        self.bucket.put_object(Key=f"in/{name}", Body=content)

    def remove(self, name):
        self.bucket.Object(f"in/{name}").delete()

    def files(self):
        return {each.key[3:]: each.get()["Body"].read() for each in self.bucket.objects.all()}


@contextmanager
def new_folder(kind, request):
    server, name = request.getfixturevalue(f"{kind}_server"), secrets.token_hex(4)
    monkeypatch, site = request.getfixturevalue("monkeypatch"), request.getfixturevalue("site")
    monkeypatch.setenv("FOLDER_PASSWORD", PASSWORD)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with Relay(server.port if kind == "sftp" else server) as relay:
        yield (
            SftpFolder(server, relay, name, site)
            if kind == "sftp"
            else S3Folder(server, relay, name)
        )
