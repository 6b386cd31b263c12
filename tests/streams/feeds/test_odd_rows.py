"""One odd row in a publisher's file costs that row. A cut file, or a user's own, is refused."""

import random
from datetime import date

import pytest

from apreco import api
from apreco.schemas.events import Trade
from apreco.schemas.series import fund_code
from apreco.streams.feeds import Input

ODDITIES = {
    "a field less": lambda row, mark: row.rpartition(mark)[0].rpartition(mark)[0] + "\n",
    "fields more": lambda row, mark: row.replace(mark, f"{mark}x{mark}x{mark}", 1),
    "letters for digits": lambda row, mark: row.translate(str.maketrans("12345", "OOOOO")),
    "an open quotation": lambda row, mark: '"' + row.replace("2", "x"),
    "a note": lambda row, mark: "Fonte: nota de rodapé\n",
}


@pytest.mark.parametrize("oddity", ODDITIES)
@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("anbima/ms/ms260206.txt", "@"),
        ("anbima/db/db210420.txt", "@"),
        ("b3/neg_trades/29-08-2025_NEGOCIOSAVISTA_first100.txt", ";"),
        ("cvm/inf_diario/inf_diario_fi_202609_excerpt.csv", ";"),
    ],
)
def test_an_odd_row_gives_what_the_file_without_it_gives(data, warned, name, mark, oddity):
    rows = (data / name).read_text("latin-1").splitlines(keepends=True)[:40]
    name, at = name.rpartition("/")[2], random.Random(name + oddity).randrange(4, len(rows) - 1)
    before, after = rows[:at], rows[at + 1 :]
    events, warnings = warned("".join([*before, ODDITIES[oddity](rows[at], mark), *after]), name)
    assert events == warned("".join(before + after), name)[0]
    assert len([x for x in warnings if x.startswith(f"{name}:{at + 1}: ")]) == 1


def test_a_row_with_a_good_rate_and_a_bad_pu_gives_neither(warned, synthetic, figures):
    events, _ = warned(synthetic["cri_cra"].replace("1010,0416", "1010,04x6"))
    assert list(figures(events)) == ["CRA026000A1"]


def test_quotation_marks_in_a_name_cost_nothing(warned, data):
    text = (data / "anbima/db/db210420.txt").read_text("latin-1")
    rows = text.splitlines(keepends=True)
    rows[5] = rows[5].replace("@", '@"A" ', 1)
    assert warned("".join(rows), "db210420.txt") == warned(text, "db210420.txt")


def test_one_number_with_the_other_mark_does_not_change_how_the_rest_are_read(warned, synthetic):
    header = synthetic["negocios"].partition("\n")[0]
    prices = ["45.9", "45,360", "170000,000", "170005,000"]
    rows = (f"AAAA{n};0;{x};1;100000000;10;2026-02-06;3" for n, x in enumerate(prices, start=3))
    trades, [warning] = warned("\n".join([header, *rows]))
    assert [trade.price for trade in trades] == [45.36, 170_000, 170_005]
    assert warning.startswith("input:2: ")


def test_a_row_on_a_closed_day_is_left_out_and_closes_no_other_day(write, synthetic):
    path = write(synthetic["ms"].replace("LFT@20260206", "LFT@20260207"))
    files = Input([path])
    assert {event.time.date() for event, _ in files.entries()} == {date(2026, 2, 6)}
    assert "input:5: 2026-02-07" in files.remarks[0]


def test_two_rows_that_disagree_are_both_left_out(warned, synthetic, figures):
    events, [warning] = warned(synthetic["ms"] + "LTN@20260206@20270101@13,6@899,1@Calculado\n")
    assert list(figures(events)) == ["LFT-2028-03-01"]
    assert "is 13.6 here and 13.5 at input:4" in warning


def test_a_file_is_refused_if_it_is_cut_or_mostly_odd_or_the_users_own(refusals, synthetic):
    assert "cut short" in refusals(synthetic["ms"][:-25])[0]
    assert "cut short" in refusals(synthetic["indic"][:-50])[0]
    for lost in (7, 8, 12):
        assert "cut short" in refusals(synthetic["intraday_ettj"][:-lost])[0]
    assert len(refusals(synthetic["ms"] + "x@y\n" * 5)) == 5
    assert refusals(synthetic["book"].replace("1500", "x"))[0].startswith("input:2: ")


def test_many_odd_rows_are_counted(warned, data):
    _, warnings = warned((data / "anbima/ms/ms260206.txt").read_bytes() + b"\n" + b"x@y\n" * 25)
    assert len(warnings) == 6
    assert warnings[-1].endswith("and 20 more rows are left out")


@pytest.mark.parametrize(("count", "is_whole"), [(7, True), (5, True), (6, False), (8, False)])
def test_cotahists_trailer_may_count_the_records_alone(read, refusals, synthetic, count, is_whole):
    text = synthetic["cotahist"].replace("00000000007\n", f"{count:011}\n")
    assert read(text) if is_whole else "the trailer counts" in refusals(text)[0]


def test_the_curve_as_text_is_the_curve_as_csv(data, read, warned):
    blocks = (data / "anbima/ettj/CurvaZero_20032026.csv").read_text("latin-1").split("\n\n")
    rows = [f"{n}@{x}" for n, block in enumerate(blocks, start=1) for x in block.splitlines()]
    table = "\n".join(rows).replace(";", "@").replace("20/03/2026@Beta", "Grupo@Beta")
    text = f"0@ANBIMA\n0@Data de Referencia@20/03/2026\n{table}\n"
    curves = read((data / "anbima/ettj/CurvaZero_20032026.csv").read_bytes())
    assert read(text) == curves
    [_, ipca], [warning] = warned(text.replace("2@126@8,", "2@126@9,"))
    assert (ipca.svensson, ipca.points) == (curves[1].svensson, curves[1].points[1:])
    assert "at 126 days" in warning


def last_price(write, *rows):
    header = (
        "DataReferencia;CodigoInstrumento;AcaoAtualizacao;PrecoNegocio;QuantidadeNegociada;"
        "HoraFechamento;CodigoIdentificadorNegocio;TipoSessaoPregao;DataNegocio"
    )
    close = "2026-11-06;PETR4;0;45,360;1000;170700000;700370;1;2026-11-06"
    path = write("\n".join([header, close, *rows]))
    trades = [x for x, _ in Input([path]).entries() if isinstance(x, Trade) and not x.cancelled]
    assert {trade.symbol for trade in trades} == {"PETR4"}
    return max(trades, key=lambda trade: (trade.time, int(trade.id))).price


@pytest.mark.parametrize(
    "rows",
    [
        ["2026-11-06;PETR4;0;45,900;100;174500000;700380;6;2026-11-06"],
        ["2026-11-06;PETR4;0;45,900;100;174500000;700380;1;2026-11-09"],
        ["2026-11-06;PETR4;0;45,900;100;230000000;900000;1;2026-11-05"],
        ["2026-11-06;DIIF28F29;0;-0,050;5;175000000;10;1;2026-11-06"],
        [
            "2026-11-06;PETR4;0;45,300;100;165400000;692280;1;2026-11-06",
            "2026-11-06;PETR4;2;45,300;100;172000000;692280;1;2026-11-06",
            "2026-11-06;PETR4;0;45,300;100;172000000;692281;1;2026-11-06",
        ],
    ],
    ids=["after-market", "next session", "night before", "spread", "reissued"],
)
def test_the_last_trade_is_the_highest_number_of_the_regular_session(write, rows):
    assert last_price(write, *rows) == 45.36


def test_otc_trades_with_no_number_are_different_trades(read, synthetic):
    header, row, _ = synthetic["otc"].replace("#1", "-").splitlines(keepends=True)
    assert len({trade.id for trade in read(header + row * 2 + row.replace("288", "1"))}) == 3


CVM = "TP_FUNDO_CLASSE;CNPJ_FUNDO_CLASSE;ID_SUBCLASSE;DT_COMPTC;VL_QUOTA\n"


@pytest.mark.parametrize("order", [1, -1])
def test_a_class_outranks_the_fund_that_it_was(warned, order):
    rows = [
        "FI;11.222.333/0001-81;;2024-10-01;1.5\n",
        "CLASSES - FIF;11222333000181;;2024-10-01;1.6\n",
    ]
    [fixing], [warning] = warned(CVM + "".join(rows[::order]))
    assert fixing.value == 1.6
    assert "11222333000181" in warning


@pytest.mark.parametrize("name", ["12.ABC.345/01DE-35", "12ABC34501DE35", "12.abc.345/01de-35"])
def test_a_fund_whose_cnpj_has_letters_is_held_at_its_quota(write, name):
    """The Federal Revenue's own example of such a CNPJ."""
    quotas = write(CVM + "CLASSES - FIF;12.ABC.345/01DE-35;;2026-09-30;1.5\n", "inf.csv")
    book = write(f"fund,instrument,quantity\nF,{name},1000\n", "book.csv")
    with pytest.warns(api.InputWarning, match="no quote"):
        closed = api.close(book, quotas, date=date(2026, 9, 30))
    assert closed.valuations["F"].value == 1500


def test_check_digits_tell_a_bare_cnpj_from_another_code():
    found = [n for n in range(100) if fund_code(f"12ABC34501DE{n:02}")]
    assert found == [35]
