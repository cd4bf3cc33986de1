"""Extracts from SFTP and S3."""

import pytest

from schemas.errors import BadInputError, TransientError
from tests.remote_folders import new_folder
from tests.tasks.sources.erp import fetch, landed

pytestmark = pytest.mark.xdist_group("connections")
only_sftp = pytest.mark.parametrize("remote", ["sftp"], indirect=True)


@pytest.fixture(params=["sftp", "s3"])
def remote(request, site, monkeypatch):
    monkeypatch.setattr("tasks.sources.folder._SETTLED_SECONDS", 0)
    with new_folder(request.param, request) as remote:
        use(site, remote.url, remote.login)
        yield remote


def use(site, url, login):
    site.settings(top=f'[sources.exports]\nurl = "{url}"\n{login}')


def test_only_what_is_new_or_changed_is_fetched(site, remote):
    for file in site.sales(A=10).stock(A=0).root.glob("extracts/*.csv"):
        remote.put(f"north/{file.name}", file.read_bytes())
        file.unlink()
    remote.put("sales.csv.part", b"half")
    remote.put("products.csv", b"sku,units_per_pallet\nA,500\n")
    assert site.plan().ordered == {"A": 500}
    assert fetch(site) == "exports: 3 files, 0 new or changed."
    remote.put("products.csv", b"sku,units_per_pallet\nA,1000\n")
    assert fetch(site) == "exports: 3 files, 1 new or changed."
    assert landed(site)["products.csv"].endswith(b"A,1000\n")
    remote.remove("products.csv")
    fetch(site)
    assert sorted(landed(site)) == ["sales.csv", "stock.csv"]


def test_a_server_that_stops_in_mid_transfer_lands_nothing(site, remote):
    remote.put("a.csv", b"small")
    remote.put("b.csv", b"large" * 200_000)
    remote.relay.stop_after(300_000)
    with pytest.raises(TransientError, match=r"sources\.exports"):
        fetch(site)
    assert landed(site) == {}
    remote.relay.restore()
    fetch(site)
    assert landed(site) == remote.files()


def test_a_missing_folder_is_a_failure_and_an_empty_one_is_not(site, remote):
    assert "0 files" in fetch(site)
    use(site, remote.url.replace("/in/", "x/").rstrip("/") + "x", remote.login)
    with pytest.raises(TransientError, match="cannot be fetched"):
        fetch(site)


@only_sftp
def test_a_file_that_is_still_growing_is_not_landed(site, remote, monkeypatch):
    from tasks.connections.sftp import SftpFolder

    download = SftpFolder.download

    def then_it_grows(*arguments):
        download(*arguments)
        remote.put("sales.csv", b"half and more")

    remote.put("sales.csv", b"half")
    monkeypatch.setattr(SftpFolder, "download", then_it_grows)
    with pytest.raises(TransientError, match="still being written"):
        fetch(site)
    assert landed(site) == {}


@only_sftp
def test_the_host_key_is_checked(site, remote, sftp_server):
    import paramiko

    hosts, other = site.root / "hosts", paramiko.ECDSAKey.generate()
    use(site, remote.url, f'known_hosts = "hosts"\nkey_file = "{sftp_server.key_file}"')
    assert "0 files" in fetch(site)
    hosts.write_text(f"{hosts.read_text().split()[0]} {other.get_name()} {other.get_base64()}")
    with pytest.raises(BadInputError, match="is not the known one"):
        fetch(site)
    hosts.write_text("")
    with pytest.raises(BadInputError, match=r"SHA256:.* is not known"):
        fetch(site)
