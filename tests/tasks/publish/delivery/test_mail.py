from datetime import timedelta

import pytest

from deployments.cli import main
from schemas.errors import TransientError
from tests.servers import HOST, PASSWORD
from tests.today import TODAY, live

BOTH = 'Acme = "acme@example.com", Bravo = ["Ñ <bravo@example.com>", "desk@example.com"]'
TOMORROW = TODAY + timedelta(1)


@pytest.fixture
def use(site, mail_server, monkeypatch):
    monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)

    def use(to=BOTH, purchase="", top=""):
        mail = [
            f'[purchase.mail]\nurl = "smtp://planner@{HOST}:{mail_server.relay.port}"',
            'password_env = "SMTP_PASSWORD"\nsender = "Buying <us@example.com>"',
            f'copy_to = "copy@example.com"\nto = {{ {to} }}',
        ]
        return live(site, "\n".join([purchase, *mail]), top)

    return use


def addressees(server):
    return [recipients[0].partition("@")[0] for recipients, _ in server.mails]


@pytest.mark.usefixtures("unguarded")
def test_each_supplier_gets_its_own_workbook_and_hears_of_changes(site, use, mail_server):
    plan = use().plan(day=TODAY)
    books = sorted(plan.folder.glob("suppliers/*"))
    for (_, mail), book in zip(mail_server.mails, books, strict=True):
        [attached] = mail.iter_attachments()
        assert (attached.get_filename(), attached.get_content()) == (book.name, book.read_bytes())
    assert mail_server.mails[1][0] == ["bravo@example.com", "desk@example.com", "copy@example.com"]
    site.stock(on=TODAY, A=10, B=999).plan(day=TODAY, yes=True)
    assert [(m["Subject"][:9], len([*m.iter_attachments()])) for _, m in mail_server.mails] == [
        ("Purchase ", 1),
        ("Purchase ", 1),
        ("Changed: ", 1),
        ("Cancelled", 0),
    ]


@pytest.mark.parametrize(("answer", "again"), [("--arrived", []), ("--lost", ["acme"])])
def test_an_unsure_mail_is_reported_until_it_is_settled(
    site, use, mail_server, rerun, capsys, answer, again
):
    use()
    mail_server.after_taking = lambda session: session.transport.abort()
    for _ in range(2):
        with pytest.raises(TransientError, match="not known whether the order for Acme"):
            rerun(yes=True)
        mail_server.after_taking = lambda session: None
    assert addressees(mail_server) == ["acme", "bravo"]
    send = f"mail:purchase-{TODAY}-acme-37036cd8"
    assert main(["history", str(site.root)]) == 0
    assert f"unsure {send}" in capsys.readouterr().out
    assert [main(["settle", str(site.root), send, answer]) for _ in range(2)] == [0, 2]
    rerun()
    assert addressees(mail_server) == ["acme", "bravo", *again]


def test_a_server_that_stops_in_mid_mail(site, use, mail_server, rerun):
    use(purchase="lead_time_days = 3")
    mail_server.relay.stop_after(8000)
    with pytest.raises(TransientError, match="not known whether the order for Acme"):
        rerun()
    assert mail_server.mails == []
    tomorrow = site.plan(day=TOMORROW)
    assert "order for Acme of" in tomorrow.warnings and "are not counted" in tomorrow.warnings
    assert tomorrow.ordered["A"] <= 10 and tomorrow.ordered["B"] > 100


def test_what_surely_did_not_go_is_sent_by_the_next_run(use, mail_server, rerun, monkeypatch):
    use()
    for name, said in {"SMTP_PASSWORD": "535", "SSL_CERT_FILE": "CERTIFICATE_VERIFY"}.items():
        with monkeypatch.context() as patched, pytest.raises(TransientError, match=said):
            patched.setenv(name, "wrong")
            rerun()
    mail_server.refused.add("acme@example.com")
    with pytest.raises(TransientError, match=r"refused acme@example\.com: 550"):
        rerun()
    assert addressees(mail_server) == ["bravo"]  # Nor did the buyer get a copy of Acme's.
    mail_server.refused.clear()
    rerun()
    assert addressees(mail_server) == ["bravo", "acme"]


def test_a_supplier_without_an_address_is_reported(use, mail_server, receiver, rerun):
    use('Bravo = "bravo@example.com"', top=f'notify = ["{receiver.url}"]')
    assert "no address for Acme" in rerun().notes[-1]
    [alert] = receiver.heard
    assert "no address for Acme" in alert and addressees(mail_server) == ["bravo"]


def test_transfers_go_to_the_folder_and_are_never_mailed(site, use, mail_server):
    layout = 'order_file = { transfer_columns = { From = "origin", To = "destination" } }'
    to = 'Acme = "acme@example.com", "transfers from hub" = "hub@example.com"'
    use(to, f'drop_folder = "outbox"\n{layout}').remove("stock-eve.csv")
    sold = (f"{TODAY - timedelta(days)},shop,A,10" for days in range(1, 15))
    site.write("sales.csv", "date,location,sku,units", *sold)
    site.write("stock.csv", "date,location,sku,units", f"{TODAY},shop,A,0", f"{TODAY},hub,A,60")
    site.write("locations.csv", "location,supplied_by,transfer_days", "shop,hub,0", "hub,,")
    site.plan(day=TODAY)
    [file] = site.root.glob("outbox/*transfers*")
    assert file.read_text() == "From,To\nhub,shop\n"
    assert addressees(mail_server) == ["acme"]
