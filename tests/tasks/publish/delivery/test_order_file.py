import pytest

from schemas.errors import BadInputError
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tests.today import TODAY, live

LAYOUT = """
drop_folder = "outbox"
[purchase.order_file]
separator = ";"
decimal = ","
date_format = "%d.%m.%Y"
encoding = "{}"
line_ending = "crlf"
[purchase.order_file.columns]
Firma = {{ value = "0100" }}
Lieferant = "supplier"
Artikel = "sku"
Menge = "{}"
Datum = "order_date"
"""


def test_the_file_has_the_erps_layout_or_nothing_is_published(site, rerun):
    def use(encoding, units):
        live(site, LAYOUT.format(encoding, units))
        site.write("products.csv", "sku,supplier,order_multiple", "A,=Peña;Ltd,60.5", "B,Bravo,1")

    for wrong, said in {("cp1252", "qty"): "no column 'qty'", ("cp1250", "units"): "'ñ'"}.items():
        use(*wrong)
        with pytest.raises(BadInputError, match=said):
            rerun()
    assert not any(site.root.glob("out*/**/*purchase-*")) and not (site.root / "out").exists()
    use("cp1252", "units")
    rerun()
    [file] = site.root.glob("outbox/*pena*")
    assert file.read_bytes().decode("cp1252").split("\r\n") == [
        "Firma;Lieferant;Artikel;Menge;Datum",
        f"""0100;"'=Peña;Ltd";A;60,5;{TODAY:%d.%m.%Y}""",
        "",
    ]


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ('order_file.date_format = "DD.MM.YYYY"', "must have %d"),
        ('drop_folder = "ftp://me:s3cret@127.0.0.1"', "sftp:// or s3://"),
        ('mail = { url = "smtp://me:s3cret@127.0.0.1", to = {} }', "mail.sender is missing"),
        ('mail.to.Acme = "a@example.com, b@example.com"', "must stand alone"),
        ('mail.subject = "{vendor}"', "only {supplier}"),
        ('webhook = "https://127.0.0.1/s3cret"', "webhook is not right"),
        ('webhook.uri = "https://127.0.0.1/s3cret"', "purchase.webhook.url"),
    ],
)
def test_a_wrong_setting_is_named_without_its_secret(tmp_path, setting, said):
    (tmp_path / "surtido.toml").write_text(f"[purchase]\n{setting}", encoding="utf-8")
    with pytest.raises(BadInputError) as caught:
        raise BadInputError(load_settings(Workspace(tmp_path), "purchase")[1])
    assert said in str(caught.value) and "s3cret" not in str(caught.value)
