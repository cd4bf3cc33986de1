"""Orders to SFTP and S3."""

from datetime import timedelta

import duckdb
import pytest

from schemas.errors import BadInputError, TransientError
from tasks.publish.delivery.channels.remote_folder import RemoteDropFolder
from tests.remote_folders import new_folder
from tests.servers import PASSWORD
from tests.today import TODAY, live

pytestmark = pytest.mark.xdist_group("connections")


@pytest.fixture(params=["sftp", "s3"])
def remote(request, site):
    with new_folder(request.param, request) as remote:
        url = remote.url.replace("@", f":{PASSWORD}@")
        live(site, f'drop_folder = "{url}"\n[purchase.drop_folder_login]\n{remote.login}')
        yield remote


def collect(remote):
    """Take the files away, as an ERP does, and give their suppliers."""
    files = remote.files()
    for name, content in files.items():
        assert content.endswith(f",{TODAY},\n".encode()) and content.count(b"\n") == 2
        remote.remove(name)
    return [name.split("-")[4] for name in sorted(files)]


def test_each_file_goes_once_wherever_the_server_stops(site, remote, rerun):
    remote.relay.stop_after(0)
    with pytest.raises(TransientError, match="nothing was published"):
        rerun()
    assert not (site.root / "out").exists()
    remote.relay.restore()
    assert rerun().notes[-1].startswith("Delivered 2 files to s")
    whole = remote.relay.passed
    assert collect(remote) == ["acme", "bravo"]
    for share in (0.7, 0.8, 0.9, 0.97):
        with duckdb.connect(site.root / "surtido.duckdb") as store:
            store.execute("DELETE FROM delivered")
        remote.relay.stop_after(whole * share)
        with pytest.raises(TransientError):
            rerun()
        first = collect(remote)
        remote.relay.restore()
        rerun()
        assert first + collect(remote) == ["acme", "bravo"]
    assert "The order was already delivered." in rerun(yes=True).notes
    assert collect(remote) == []
    files = [file for file in site.root.rglob("*") if file.is_file()]
    assert [f.name for f in files if PASSWORD.encode() in f.read_bytes()] == ["surtido.toml"]


def test_a_kill_on_either_side_of_the_release(site, remote, rerun, monkeypatch):
    hand_over = RemoteDropFolder.hand_over

    def killed(channel, parcel):
        if parcel.delivery.supplier == "Acme":
            hand_over(channel, parcel)
        raise SystemExit

    for went in (["acme"], []):
        with monkeypatch.context() as patched, pytest.raises(SystemExit):
            patched.setattr(RemoteDropFolder, "hand_over", killed)
            rerun()
        assert collect(remote) == went
    rerun()
    assert collect(remote) == ["bravo"]
    assert site.query("SELECT count(*), count(delivered_at) FROM delivered") == [(2, 2)]


@pytest.mark.parametrize("remote", ["sftp"], indirect=True)
def test_a_file_that_is_there_already_is_not_overwritten(site, remote, rerun):
    remote.put(name := f"purchase-{TODAY}-acme-37036cd8.csv", b"someone else's")
    with pytest.raises(BadInputError, match="no record of delivering it"):
        rerun()
    assert remote.files() == {name: b"someone else's"}


@pytest.mark.parametrize("remote", ["s3"], indirect=True)
def test_what_was_delivered_counts_as_open(site, remote):
    slow = "purchase.lead_time_days=3"
    first = site.plan(slow, day=TODAY).ordered
    assert site.plan(slow, day=TODAY + timedelta(1)).ordered["A"] <= 10 < first["A"]
