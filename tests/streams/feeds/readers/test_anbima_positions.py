"""A synthetic position file, closed on ANBIMA's real prices."""

import pytest

from apreco.schemas.rows import Holding, Valuation
from apreco.streams.feeds import InputError, load
from tests.streams.feeds.position_xml import element
from tests.support import close_of, closing

FUND = "00000000000191"


def bond(*children, **changes):
    fields = {
        "isin": "BRSTNCLTN000",
        "codativo": "100000",
        "dtoperacao": "20260206",
        "dtvencimento": "20320101",
        "qtdisponivel": "1000",
        "qtgarantia": "0",
        "pucompra": "470.000",
        "caracteristica": "N",
        "classeoperacao": "C",
    }
    return element("titpublico", *children, **fields | changes)


def commitment(puretorno):
    return element(
        "compromisso", dtretorno="20260209", puretorno=puretorno, txoperacao="14.9", classecomp="C"
    )


def write(tmp_path, *sections, date="20260206"):
    header = element(
        "header", cnpj=FUND, nome="AÇÕES", dtposicao=date, quantidade="1000000", vlcotasemitir="50"
    )
    lines = ['<?xml version="1.0" encoding="ISO-8859-1"?>', "<arquivoposicao_4_01><fundo>", header]
    path = tmp_path / f"{date}.xml"
    path.write_bytes(
        "\n".join([*lines, *sections, "</fundo></arquivoposicao_4_01>"]).encode("latin-1")
    )
    return path


def closed_on(data, *paths):
    entries = load([data / "anbima/ms/ms260206.txt", *paths])
    rows = close_of([*entries, closing("2026-02-06", "PETR4", "price", 30)]).rows
    (fund,) = (row for row in rows if isinstance(row, Valuation))
    return fund, {(r.instrument, r.lot): r.value for r in rows if isinstance(r, Holding)}


def test_a_fund_closes_from_its_position_file(data, tmp_path):
    path = write(
        tmp_path,
        bond(),
        bond(qtdisponivel="200", qtgarantia="300"),
        bond(caracteristica="V", qtdisponivel="10"),
        bond(commitment("470.259116")),
        element("acoes", codativo="PETR4", qtdisponivel="100", classeoperacao="V", tributos="1.5"),
        element("caixa", saldo="1000.25"),
        element("provisao", credeb="D", valor="300.10"),
        element("despesas", txadm="999"),
    )
    fund, values = closed_on(data, path)
    assert values == {
        ("LTN-2032-01-01", None): 714620.93,
        ("LTN-2032-01-01", "2026-02-06 at 470"): pytest.approx(4700, abs=0.011),
        ("REPO-2026-02-06-2026-02-09-14.9-470", None): 470000,
        ("PETR4", None): -3000,
        ("BRL", None): 1000.25,
        ("BRL:payable", None): -300.10,
        ("BRL:taxes", None): -1.5,
        ("BRL:quotas to issue", None): -50,
    }
    assert (fund.fund, fund.quota) == (FUND, pytest.approx(1.18696958, abs=2e-8))


def test_what_is_not_understood_is_named_and_leaves_no_quota(data, tmp_path):
    path = write(
        tmp_path,
        element("swap", vlmercadoativo="5"),
        element("futuros", ativo="DI1", serie="F27", quantidade="5", classeoperacao="C"),
        bond(commitment("480")),
        bond(codativo="760198"),
    )
    fund, _ = closed_on(data, path)
    assert fund.quota is None
    assert fund.unpriced_instruments == (
        f"{FUND}/swap-1",
        "BRSTNCLTN000",
        "DI1F27 (classeoperacao C)",
        "REPO-2026-02-06-2026-02-09-14.9-470",
    )


def test_a_later_file_replaces_the_whole_portfolio(data, tmp_path):
    earlier = write(tmp_path, bond(), date="20260205")
    fund, _ = closed_on(data, earlier, write(tmp_path, element("caixa", saldo="70")))
    assert fund.value == 20


def test_a_provision_in_the_file_is_applied(data, tmp_path):
    _, values = closed_on(data, write(tmp_path, bond(percprovcred="50")))
    assert values["LTN-2032-01-01", None] == 238206.97


@pytest.mark.parametrize(
    ("section", "message"),
    [
        (bond(qtdisponivel="1,5"), r'xml:4: qtdisponivel "1,5" is not a number'),
        (bond(classeoperacao="X"), r'xml:4: classeoperacao "X" is not one of'),
        (bond(dtvencimento="20321301"), r"xml:4: dtvencimento"),
        (element("caixa"), r"xml:4: caixa has no saldo"),
        ("<caixa>", r"xml:5: the XML is damaged"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, section, message):
    with pytest.raises(InputError, match=message):
        load([write(tmp_path, section)])
