"""Sheets as people type them, and their slips. The samples are synthetic."""

import datetime as dt
import io

import openpyxl
import pytest

from apreco.schemas.base import at
from apreco.schemas.events import Fund, Instrument, Override, Position, Quote
from apreco.schemas.terms import Credit, CurrencyForward, EquityOption
from apreco.schemas.terms.swaps import CdiLeg, DollarLeg, FixedLeg, IpcaLeg
from apreco.streams.feeds import Input, InputError, load

DAY, END = dt.date(2026, 2, 6), dt.date(2027, 1, 14)
SWAP = "Código;Início;Vencimento;Nocional;Ponta ativa;Ponta passiva"
DEAL = "S;06/02/2026;14/01/2027;1.000.000,00"
NDF = "NDF\nCódigo;Moeda;Preço;Vencimento"
OVERRIDE = "Data;Ativo;Preço;Taxa;Autor;Motivo;Validade\n"
CREDIT = "id,indexer,face,start,maturity\nD,IPCA + 6%,1000,2026-02-06,2027-01-14\n"
SCHEDULE = "id,date,event,value\n"
TRADES = "Operações\nFundo;Ativo;Quantidade;C/V;Boleta;Data;Preço\n"
CURVE = "Data;Curva;Dias úteis;Taxa;Oficial;Convenção\n06/02/2026;Pré;21;14,9;;\n"


@pytest.mark.parametrize(
    ("text", "leg"),
    [
        ("110% CDI", CdiLeg(percent=110)),
        ("110% do CDI + 0,5% a.a.", CdiLeg(0.5, 110)),
        ("CDI + 1,5%", CdiLeg(1.5)),
        ("DI", CdiLeg()),
        ("IPCA + 6%", IpcaLeg(6)),
        ("Pré 14,25%", FixedLeg(14.25)),
        ("14,25% Pré", FixedLeg(14.25)),
        ("PRE + 14%", FixedLeg(14)),
        ("Dólar - 0,5%", DollarLeg(-0.5)),
        ("US$ + 4,8%", DollarLeg(4.8)),
    ],
)
def test_a_leg_in_the_markets_words(read, text, leg):
    [swap] = read(f"{SWAP}\n{DEAL};{text};CDI\n")
    assert (swap.terms.receive, swap.terms.notional) == (leg, 1e6)


def test_a_legs_figures_may_have_columns_of_their_own(read):
    labels = "Taxa da ponta ativa;pay_percent;Cotação inicial ativa"
    [swap] = read(f"{SWAP};{labels}\n{DEAL};USD;% CDI;4,8;105;5,3712\n")
    assert swap.terms.legs == (DollarLeg(4.8, 5.3712), CdiLeg(percent=105))


def test_one_sheet_holds_several_kinds(warned):
    found, remarks = warned(
        "Ativo;Tipo;Indexador;VNE;Início;Vencimento;Moeda;Preço;Objeto;Call/put;Strike;Estilo\n"
        "C;CDB;104% CDI;1.000;06/02/2026;14/01/2027;;;;;;\n"
        "N;NDF;;;;14/01/2027;usd;5,41;-;-;-;-\n"
        "o;Opção;;;;14/01/2027;;;petr4;Put;30;Europeia\n"
        "Total;;;1.000\n"
    )
    assert {x.id: x.terms for x in found} == {
        "C": Credit("CDI", 1000, DAY, END, percent=104, product="CDB"),
        "N": CurrencyForward("USD", 5.41, END),
        "O": EquityOption("PETR4", "put", 30, END),
    }
    assert remarks == ["input:5: this row of totals is left out"]


def test_a_cell_shown_as_a_percentage_is_taken_only_where_one_belongs(read, refusals):
    def workbook(label):
        book = openpyxl.Workbook()
        book.active.append(["Data", "Ativo", label, "Autor", "Motivo", "Validade"])
        book.active.append([DAY, "ltn 01/01/2032", 0.134954, "mesa", "Sem mercado", DAY])
        book.active["C2"].number_format = "0.00%"
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    expected = Override(at(DAY), "LTN-2032-01-01", "rate", 13.4954, "mesa", "Sem mercado", DAY)
    assert read(workbook("Taxa")) == [expected]
    assert 'Preço "13.4954%" cannot be in %' in refusals(workbook("Preço"))[0]


def test_trades_are_added_to_the_book_of_the_day_before(write):
    book = write("Fundo;Ativo;Quantidade;Data\nF;PETR4;500;05/02/2026\n", "book.csv")
    trades = write(f"{TRADES}F;petr4;100;V;1;06/02/2026;31,25\n")
    found = [x for x, _ in load([book, trades])]
    assert Position("F", "PETR4", None, -100, "1", at(DAY, dt.time(18)), price=31.25) in found
    assert [x.time for x in found if isinstance(x, Fund)] == [at(dt.date(2026, 2, 5))]


def test_overrides_with_no_author_are_quotes_and_the_user_is_told(warned):
    [quote], [remark] = warned("Data;Ativo;Preço\n06/02/2026;D;950\n", "Preços manuais.csv")
    assert type(quote) is Quote
    assert "is read as quotes" in remark


@pytest.mark.parametrize(
    ("cells", "leg"),
    [
        ("CDI;110%", CdiLeg(percent=110)),
        ("DI;100", CdiLeg()),
        ("CDI;1,5%", CdiLeg(1.5)),
        ("CDI +;60%", CdiLeg(60)),
        ("Pré;60%", FixedLeg(60)),
    ],
)
def test_a_high_rate_beside_cdi_is_a_percentage_of_it(read, cells, leg):
    [swap] = read(f"{SWAP};Taxa passiva\n{DEAL};Pré 14%;{cells}\n")
    assert swap.terms.pay == leg


def test_a_cnpj_is_one_name_with_or_without_its_marks(write):
    book = write("Fundo;Ativo;Quantidade\nF;11222333000181;10\n", "book.csv")
    quotas = write("CNPJ;Data;Valor da cota\n11.222.333/0001-81;06/02/2026;2,5\n", "cotas.csv")
    found = {type(x): x for x, _ in load([book, quotas])}
    assert found[Position].instrument == found[Quote].symbol


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({"Operações": "Fundo;Ativo;Quantidade\nF;PETR4;100\n"}, "in a column Boleta"),
        ({"a": f"{NDF}\nN;USD;5412,50;14/01/2027\n"}, "Preço 5412.5 is too high for one USD"),
        (
            {"a": f"{SWAP}\n{DEAL};Pré 14%;CDI\n", "b": "fund,instrument,quantity\nF,S,-1000000\n"},
            'b.csv:2: the quantity of "S" repeats',
        ),
        (
            {"a": CREDIT, "Amortizações": "Papel;Data;Percentual\nD;14/01/2027;100%\n"},
            "the header has no event column",
        ),
        ({"a": "Fundo;Papel;Qtde.\nF;PETR4;mil\n"}, 'Qtde. "mil" is not a number'),
        ({"a": "Fundo;Papel;Qtde.\nF;;1\n"}, "Papel is empty"),
        ({"a": f"{SWAP}\nS;06/02/2026;14/01/2027;-5;CDI;DI\n"}, "S: Nocional must be > 0"),
    ],
)
def test_a_slip_that_would_change_a_value_is_refused_in_the_users_words(write, files, problem):
    with pytest.raises(InputError, match=problem):
        load([write(text, f"{name}.csv") for name, text in files.items()])


def test_a_holiday_needs_one_column(read):
    assert [x.date for x in read("Data\n14/01/2027\n", "feriados.csv")] == [END]


def test_a_schedule_may_come_before_its_paper_or_belong_to_one_in_a_book(write):
    book = "fund,instrument,quantity,indexer,face,start,maturity\n"
    book += "F,D,1,IPCA + 6%,1000,2026-02-06,2027-01-14\n"
    files = [write(f"{SCHEDULE}D,2026-08-06,interest,\n", "a"), write(book, "b")]
    [paper] = [x for x, _ in load(files) if isinstance(x, Instrument)]
    assert [(x.date.month, x.event) for x in paper.terms.schedule] == [(8, "interest")]


@pytest.mark.parametrize(
    ("text", "name", "kind"),
    [
        ("Fundo;Ativo;Quantidade;Tipo\nF;S;1;Swap\n", "swaps.csv", Position),
        ("date,instrument,price,change\n2026-02-06,A,31.25,0.5\n", "a.csv", Quote),
        ("Data;Ativo;Tipo;Preço\n06/02/2026;PETR4;Ação;31,25\n", "ações.csv", Quote),
        ("Data;Ativo;Vencimento;Vol;Delta\n06/02/2026;A;14/01/2027;31,5;50\n", "a.csv", Quote),
    ],
)
def test_a_book_or_quotes_stay_so_whatever_products_they_name(read, text, name, kind):
    assert type(read(text, name)[0]) is kind


def test_workings_on_a_sheet_named_like_a_kind_are_left_out(write):
    book = openpyxl.Workbook()
    for title, rows in {"Fundos": ["Fundo;Cotas", "F;10"], "Ações": ["Ativo;Peso", "A;1"]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row.split(";"))
    book.save(saved := io.BytesIO())
    files = Input([write(saved.getvalue())])
    assert [x for x, _ in files.entries()] == [Fund("F", 10)]
    assert files.remarks == ["input!Ações: the sheet has no known header, and is left out"]


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ([f"{SWAP}\n{DEAL};Pré;CDI\n"], ":2: Ponta ativa has no rate"),
        ([f"{SWAP}\n{DEAL};CDI +;Pré 14%\n"], ":2: Ponta ativa has no rate"),
        ([f"{SWAP}\n{DEAL};14%;CDI\n"], ':2: Ponta ativa "14%" names no index'),
        ([f"{SWAP}\n{DEAL};Pré 0,14;CDI\n"], "0.14 could be 14% or 0.14%"),
        ([f"{SWAP}\n{DEAL};110% IPCA;CDI\n"], ":2: S: receive_percent does not apply"),
        ([f"{SWAP}\n{DEAL};Ação;CDI\n"], ":2: S: receive_symbol is empty"),
        ([f"{SWAP}\n{DEAL};Libor + 1%;CDI\n"], "is not one of PRE, CDI"),
        ([f"{SWAP}\n{DEAL};;CDI\n"], ":2: S has no Ponta ativa"),
        ([f"{SWAP};pay_percent\n{DEAL};IPCA + 6%;CDI;1,1\n"], "1.1 could be 110% or 1.1%"),
        ([f"{SWAP};pay_rate\n{DEAL};IPCA + 6%;CDI + 1%;2\n"], "differs from another cell"),
        ([f"{SWAP};Carência\n{DEAL};IPCA + 6%;CDI;6\n"], ':1: column "Carência" is not known'),
        ([f"{NDF};Nocional\nN;USD;5,41;14/01/2027;100\n"], 'column "Nocional" is not known'),
        ([f"{NDF}\nN;USD;5,41;14/01/2027\nN;USD;5,5;14/01/2027\n"], "differs from that of line 3"),
        ([f"{NDF};Cotado em\nN;EUR;R$ 1,10;14/01/2027;USD\n"], "must be in USD"),
        ([f"{NDF}\nN;USD;USD 5,41;14/01/2027\n"], "must be in BRL"),
        (["NDF\nCódigo;Moeda;Vencimento\nN;USD;14/01/2027\n"], ":2: the header has no price"),
        (["Código;Moeda;Preço;Vencimento\nN;USD;5,41;14/01/2027\n"], "has no"),
        (["id,kind\nA,gold\nB,swaption\n"], ':3: kind "swaption" is not known'),
        (["id,kind\nA,gold\nB,swap\n"], ":3: the header lacks columns that a swap needs"),
        (["COE\nid,principal,expiry,issuer_spread\nC,1,2027-01-14,1\n"], "no sheet gives its legs"),
        ([f"{SCHEDULE}D,2026-08-06,interest,\n"], 'gives the terms of "D"'),
        ([CREDIT, f"{SCHEDULE}D,2028-08-06,interest,\n"], "file1:2: D: the interest of 2028-08-06"),
        ([CREDIT, f"{SCHEDULE}D,2026-08-06,coupon,\n"], 'file1:2: event "coupon" is not one of'),
        ([CREDIT, *[f"{SCHEDULE}D,2026-08-06,interest,\n"] * 2], "two sheets give the schedule"),
        ([f"{NDF}\nD;USD;5,41;14/01/2027\n", f"{SCHEDULE}D,2026-08-06,call,\n"], "no schedule"),
        ([f"{OVERRIDE}06/02/2026;A;10;12;mesa;x;06/02/2026\n"], "differs from another cell"),
        ([f"{OVERRIDE}06/02/2026;A;;;mesa;x;06/02/2026\n"], ":2: field is empty"),
        ([f"{OVERRIDE}06/02/2026;A;10;;;x;06/02/2026\n"], ":2: the row has no Autor"),
        ([f"{OVERRIDE}06/02/2026;A;;0,13;mesa;x;06/02/2026\n"], "could be 13% or 0.13%"),
        ([OVERRIDE + "06/02/2026;A;10;;mesa;x;06/02/2026\n" * 2], ":3: this row and line 2"),
        (["Data;Ativo;Preço;Autor;Motivo\n06/02/2026;A;10;mesa;x\n"], "has no expiry column"),
        (["instrument,change,id,date,price\nA,5,1,2026-02-06,3\n"], "has no fund column"),
        (["id,start,maturity,receive,pay\nS,2026-02-06,2027-01-14,CDI,IPCA\n"], "no notional col"),
        ([TRADES + "F;A;1;C;7;06/02/2026;3\n" * 2], ":4: this row and line 3 have the same"),
        ([f"{TRADES}F;DI1F27;1;C;7;06/02/2026;\n"], "could be of its rate or of its PU"),
        (["Ativo;Data ex;Dividendo\nPETR4;06/02/2026;\n"], "gives no dividend"),
        ([f"{CURVE}06/02/2026;Pré;42;14,8;sim;\n"], ":3: this row differs from line 2"),
        ([f"{CURVE}06/02/2026;Pré;42;;;\n"], ":3: Taxa is empty"),
        ([f"{CURVE}06/02/2026;DOL;42;4,5;;Linear 360\n"], "differs from another cell"),
    ],
)
def test_a_slip_is_refused_once_at_its_line(write, files, problem):
    with pytest.raises(InputError) as refused:
        load([write(text, f"file{number}") for number, text in enumerate(files)])
    [found] = refused.value.problems
    assert problem in found
