"""`reconcile` and `close` on administrators' files. The position files are synthetic."""

import gzip
import json
import random
import re
import statistics
from collections import Counter
from pathlib import Path

import pytest

from apreco.streams.feeds import Input
from tests.streams.feeds.position_xml import (
    FUND,
    balance,
    element,
    holding,
    ltn,
    nested,
    security,
    share,
    version_4,
    version_5,
)

LTN, ANBIMAS_PU = "LTN-2032-01-01", 476.413959
QUOTES = f"""date,instrument,rate,price,previous,closing
2026-02-06,{LTN},13.4954,,,yes
2026-02-06,DI1F27,13.7410,,,yes
2026-02-06,DI1F28,,79010.00,79000.00,yes
2026-02-06,INDJ26,,180100,180000,yes
2026-02-06,PETR4,,30,,yes
2026-02-06,VALE3,,60,,yes
"""
CDI = "series,date,value\n" + "".join(f"CDI,2026-02-0{day},14.90\n" for day in range(2, 6))
CDB = {"dtemissao": 20260202, "dtoperacao": 20260202, "dtvencimento": 20270104}
CDB |= {"puemissao": 1000, "pucompra": 1000, "coupom": 0, "indexador": "DI1", "percindex": 100}
SWAP = {"dtoperacao": 20260202, "dtvencimento": 20270104, "vlnotional": 1000000}
SWAP |= {"indexadorativo": "PRE", "taxaativo": 15, "percindexativo": 100}
SWAP |= {"indexadorpassivo": "DI1", "percindexpassivo": 100}
FOUR_DAYS_OF_CDI = 1.00220706
"""1.149 ^ (4 / 252), with B3's roundings."""
DAYS_TO_F27 = 224
DISCOUNT_TO_F27 = 1.13741 ** (-DAYS_TO_F27 / 252)


@pytest.fixture
def run(jsonl):
    def run(command, *contents, options=()):
        names = [f"file{number}" for number in range(len(contents) + 2)]
        for name, text in zip(names, (*contents, QUOTES, CDI), strict=True):
            Path(name).write_text(text, "utf-8")
        return jsonl(command, *names, *options)

    return run


def column(outcome, name):
    return {key: row.get(name) for key, row in outcome.of("holding").items()}


def results(outcome):
    return [(row["instrument"], row["field"], row["result"]) for row in outcome.rows]


def test_differences_are_ranked_by_their_effect_on_the_quota(run):
    rows = share("VALE3", 10, 66), share("PETR4", 100, 30), ltn(1000, 477)
    cash = element("caixa", saldo=19340)
    outcome = run("reconcile", version_4(*rows, cash, patliq=500000, valorcota=500))
    assert outcome.status == 1
    assert [(x["instrument"], x["ours"], x["official"], x["effect"]) for x in outcome.rows] == [
        (LTN, ANBIMAS_PU, 477, -586.04),
        ("VALE3", 60, 66, -60),
        ("PETR4", 30, 30, 0),
        (FUND, 499353.95, 500000, -646.05),
        (FUND, 499.35395, 500, -646.05),
    ]
    assert [row["effect_bp"] for row in outcome.rows] == [-11.7208, -1.2, 0, -12.921, -12.921]
    assert [x for *_, x in results(outcome)] == ["differs", "differs", "match", *["differs"] * 2]


def test_a_file_that_rounds_where_we_cut_agrees(run):
    outcome = run("reconcile", version_4(ltn(2, ANBIMAS_PU), patliq=952.83, valorcota=0.95283))
    assert (outcome.status, len(outcome.rows)) == (0, 3)


def test_a_cent_on_one_share_differs_and_errors_do_not_cancel(run):
    outcome = run("reconcile", version_4(share("PETR4", 1, 30.01), share("PETR4", 1, 29.99)))
    assert results(outcome) == [("PETR4", "pu", "differs")] * 2


def test_what_we_cannot_price_is_unchecked_and_fails(run):
    rows = share("WEGE3", 1, 40), share("PETR4", 1, 30)
    outcome = run("reconcile", version_4(*rows, patliq=70))
    assert outcome.status == 1
    assert [(x["instrument"], x["ours"]) for x in outcome.rows] == [
        ("WEGE3", None),
        ("PETR4", 30),
        (FUND, None),
    ]
    assert outcome.rows[-1]["reason"] == "we have no value for WEGE3"


def test_our_close_does_not_depend_on_the_administrators_prices(run):
    def closed(seed):
        price = [round(random.Random(seed + n).uniform(1, 2000), 2) for n in range(5)]
        text = version_4(
            ltn(10, price[0]),
            share("PETR4", 700, price[1]),
            share("PETR4", 100, price[1], classeoperacao="T"),
            element("provisao", codprov=31, credeb="D", valor=f"{100 * price[1]:.2f}"),
            security("titprivado", "CDB1", 5, price[2], **CDB),
            element("swap", **SWAP, vlmercadoativo=price[3], vlmercadopassivo=0),
            share("WEGE3", 1, price[4]),
        )
        return column(run("close", text), "value")

    first, *others = map(closed, (0, 10, 20))
    assert others == [first, first]
    assert (first["PETR4"], first["WEGE3"], len(first)) == (18000, None, 5)


@pytest.mark.parametrize(
    ("more", "patliq", "held"),
    [
        (
            [element("provisao", codprov=31, credeb="D", valor=151)],
            449,
            {"PETR4": 15, "BRL:payable": -1},
        ),
        ([], 450, {"PETR4": 15}),
        ([share("PETR4", 5, 30, classeoperacao="V")], 450, {"PETR4": 15}),
        ([], 1, {"PETR4": 20, "PETR4 (classeoperacao T)": 5}),
    ],
)
def test_borrowed_shares_are_owed_once(run, more, patliq, held):
    rows = share("PETR4", 20, 30), share("PETR4", 5, 30, classeoperacao="T"), *more
    assert column(run("close", version_4(*rows, patliq=patliq)), "quantity") == held


def test_a_provision_and_a_price_for_a_lot_are_compared_in_reais(run):
    provided = ltn(100, ANBIMAS_PU, percprovcred=50, valorfindisp=23820.69)
    lot = share("PETR4", 2000, 30000, lote=1000, valorfindisp=60000)
    outcome = run("reconcile", version_4(provided, lot))
    assert sorted(results(outcome)) == [(LTN, "value", "match"), ("PETR4", "value", "match")]


def test_bank_paper_is_priced_from_the_files_terms(run):
    fixed = CDB | {"indexador": "PRE", "coupom": 14, "dtemissao": 20250602}
    outcome = run(
        "close",
        version_4(
            security("titprivado", "CDB1", 1, 1, **CDB),
            security("titprivado", "LF001", 1, 1, **fixed),
            security("titprivado", "CRA001", 1, 1, **CDB),
            security("titprivado", "CDB2", 1, 1, **CDB | {"indexador": "XYZ"}),
            security("titprivado", "CDB3", 1, 1, **CDB),
            security("titprivado", "CDB3", 1, 1, **CDB | {"percindex": 110}),
        ),
    )
    assert column(outcome, "unit_value") == {
        "CDB1": pytest.approx(1000 * FOUR_DAYS_OF_CDI, abs=1e-5),
        "LF001": pytest.approx(1000 * 1.14 ** (4 / 252), abs=1e-5),
        **dict.fromkeys(("CRA001", "CDB2", "CDB3")),
    }
    told = "CDB1, LF001 are taken from", 'indexador "XYZ"', "CDB3 give different terms"
    assert [text for text in told if text not in outcome.err] == []


def test_the_users_own_terms_and_prices_outrank_the_files(run):
    rows = (security("titprivado", code, 1, 1, **CDB) for code in ("CDB1", "CDB2"))
    terms = "id,indexer,percent,face,start,maturity\nCDB1,CDI,100,500,2026-02-02,2027-01-04\n"
    outcome = run("close", version_4(*rows), terms, "date,instrument,price\n2026-02-06,CDB2,7\n")
    assert column(outcome, "value") == {"CDB1": 501.10, "CDB2": 7}


def test_floating_and_sold_repos(run):
    def repo(**terms):
        commitment = element("compromisso", dtretorno=20260209, **terms)
        return ltn(100, 1, commitment, dtoperacao=20260202, pucompra=1000)

    floating = repo(txoperacao=0, indexadorcomp="DI1", perindexcomp=100, classecomp="C")
    sold = repo(txoperacao=14.9, puretorno=f"{1000 * 1.149 ** (5 / 252):.6f}", classecomp="V")
    assert column(run("close", version_4(floating, sold)), "value") == {
        "REPO-2026-02-02-2026-02-09-100%DI1-1000": 100220.70,
        "SOLD-REPO-2026-02-02-2026-02-09-14.9-1000": pytest.approx(-100220.70, abs=0.3),
    }


def test_a_swap_is_compared_at_the_difference_of_its_legs(run):
    swap = element("swap", **SWAP, vlmercadoativo=1012000, vlmercadopassivo=1002000)
    (check,) = run("reconcile", version_4(swap)).rows
    fixed_leg = 1e6 * 1.15 ** ((DAYS_TO_F27 + 4) / 252) * DISCOUNT_TO_F27
    assert check["instrument"] == "SWAP-2026-02-02-2027-01-04-PRE+15.0x100%CDI-1000000"
    assert check["official"] == 10000
    assert check["ours"] == pytest.approx(fixed_leg - 1e6 * FOUR_DAYS_OF_CDI, abs=0.1)


@pytest.mark.parametrize(
    "event",
    [
        {"type": "position", "fund": FUND, "instrument": f"{FUND}/swap-1", "quantity": 0},
        {"type": "quote", "symbol": f"{FUND}/swap-1", "field": "price", "value": 9},
    ],
)
def test_a_swap_that_the_user_names_by_its_place_keeps_that_name(run, event):
    line = json.dumps(event | {"time": "2026-02-06T17:00:00-03:00"})
    outcome = run("close", version_4(element("swap", **SWAP)), line)
    assert list(outcome.of("holding")) == [f"{FUND}/swap-1"]


@pytest.mark.parametrize(
    ("side", "stated", "ours"),
    [
        ("C", 150, 100 * (30 - 32 * DISCOUNT_TO_F27)),
        ("V", -150, -100 * (30 - 32 * DISCOUNT_TO_F27)),
        ("V", 2850, 100 * 32 * DISCOUNT_TO_F27),
        ("C", 3000, None),
    ],
)
def test_a_termo_is_valued_as_the_file_values_it(run, side, stated, ours):
    deal = {"ativo": "PETR4", "dtoperacao": 20260202, "dtvencimento": 20270104, "puvenc": 32}
    termo = element("termorv", **deal, quantidade=100, classeoperacao=side, valorfinanceiro=stated)
    (check,) = run("reconcile", version_4(termo)).rows
    assert check["ours"] == (ours and pytest.approx(ours, abs=0.01))


@pytest.mark.parametrize(
    ("pair", "side", "held"),
    [
        (("USD", "BRL"), "C", {"NDF-USD-2027-01-04-5.5": 1000}),
        (("BRL", "USD"), "V", {"NDF-USD-2027-01-04-5.5": -1000}),
        (("BRL", "USD"), "C", {f"{FUND}/forwardsmoedas-1": 1}),
    ],
)
def test_a_currency_forward_needs_a_plain_side(run, pair, side, held):
    fields = {"moedaativa": pair[0], "moedapassiva": pair[1], "classeoperacao": side}
    deal = element("forwardsmoedas", **fields, notional=1000, taxa="5.50", dtvencimento=20270104)
    assert column(run("close", version_4(deal)), "quantity") == held


def future(contract, side, units, adjustment):
    fields = {"classeoperacao": side, "quantidade": units, "vlajuste": adjustment}
    return element("futuros", ativo=contract[:3], serie=contract[3:], **fields)


@pytest.mark.parametrize(
    ("adjustment", "held"),
    [
        (50, {"DI1F28": 5, "DI1F27": -2}),
        (-50, {"DI1F28": -5, "DI1F27": 2}),
        (20, {"DI1F28 (classeoperacao C)": 5, "DI1F27 (classeoperacao V)": 2}),
    ],
)
def test_an_adjustment_shows_whether_a_file_buys_the_rate_or_the_pu(run, adjustment, held):
    text = version_4(future("DI1F28", "C", 5, adjustment), future("DI1F27", "V", 2, 1))
    assert column(run("close", text), "quantity") == held


@pytest.mark.parametrize("booked", [[], [element("provisao", credeb="D", valor=300)]])
def test_an_adjustment_counts_once(run, booked):
    rows = future("INDJ26", "V", 3, -300), element("caixa", saldo=1000), *booked
    outcome = run("reconcile", version_4(*rows, patliq=700))
    assert (outcome.status, [row["ours"] for row in outcome.rows]) == (0, [-300, 700])


def test_rows_that_miss_the_net_assets_are_told_of(run):
    outcome = run("close", version_4(share("PETR4", 1, 30), patliq=130))
    assert f"file0:1: the net assets of {FUND} are +100.00 from the sum" in outcome.err


MATURES = nested("FinInstrmAttrbts/MtrtyDt", "2032-01-01")
CDB_TERMS = element(
    "FinInstrmAttrbts",
    nested("CpnAttchdNb/Lng/Id", "DI1"),
    nested("SbcptPric/Val/Amt", 1000),
    IsseDt="2026-02-02",
    MtrtyDt="2027-01-04",
    IndxRateBsis=100,
)


@pytest.mark.parametrize("prefix", ["", "iso:"])
def test_version_5_agrees_with_a_close_of_its_holdings(run, prefix):
    holdings = [
        holding("GOVE", 1000, ANBIMAS_PU, 476413.96, MATURES, isin="BRSTNCLTN8J8"),
        holding("EQUI", -100, 30, -3000, TICKER="PETR4"),
        holding("FUTU", 2, 180100, 200, BVMF="INDJ26"),
        holding("CORP", 1, 1002.20706, 1002.21, CDB_TERMS, CETI="CDB1"),
        holding("CASH", 1, 1, 5000),
    ]
    balances = balance("RECE", 400), balance("PAYA", 0, 10, 6.17), balance("EXPN", 999)
    text = re.sub("(</?)", rf"\1{prefix}", version_5(holdings, 480000, balances))
    outcome = run("reconcile", text)
    assert outcome.status == 0
    assert {row["instrument"] for row in outcome.rows} == {LTN, "PETR4", "INDJ26", "CDB1", FUND}
    assert outcome.rows[-1]["ours"] == pytest.approx(480, abs=1e-4)


def test_version_5_keeps_apart_two_series_and_what_it_does_not_know(run):
    quotas = (holding("SHAR", 10, x, 10 * x, CNPJ="07593972000186") for x in (2, 1))
    loan = holding("EQUI LOAN", 5, 30, 150, TICKER="PETR4")
    assert column(run("close", version_5([*quotas, loan], 180)), "value") == dict.fromkeys(
        ("07593972000186/1", "07593972000186/2", f"{FUND}/EQUI+LOAN-1")
    )


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (version_5([], 1, more=element("Pgntn", PgNb=1, LastPgInd="false")), ":1: the statement"),
        (version_5([holding("EQUI", 1, "1,5", 1, TICKER="PETR4")], 1), ':2: Val/Amt "1,5"'),
        (version_5([], 1, [balance("XXXX", 1)]), ':1: SubBalTp/Prtry/Id "XXXX"'),
        (version_5([], 1).replace("CNPJCLASSE", "OTHER"), ":1: BalForAcct has no OthrId"),
    ],
    ids=["page", "number", "balance", "fund"],
)
def test_a_fault_in_version_5_is_named_with_its_line(run, text, problem):
    outcome = run("close", text)
    assert (outcome.status, f"file0{problem}" in outcome.err) == (2, True)


def cda(*rows, day="2026-02-07", fund="11.222.333/0001-81"):
    columns = "TP_APLIC;QT_POS_FINAL;VL_MERC_POS_FINAL;CD_ATIVO;CD_SELIC;DT_VENC"
    lines = (f"{fund};{day};{row}{';' * (5 - row.count(';'))}\n" for row in rows)
    return f"CNPJ_FUNDO_CLASSE;DT_COMPTC;{columns}\n{''.join(lines)}"


def net_assets(amount):
    return f"CNPJ_FUNDO;DENOM_SOCIAL;DT_COMPTC;VL_PATRIM_LIQ\n{FUND};F;2026-02-07;{amount}\n"


BLOCKS = (
    cda(
        "Ações;10;300.00;PETR4",
        "AÇÕES E OUTROS TVM CEDIDOS EM EMPRÉSTIMO;5;150.00;PETR4",
        "Obriga\ufffd\ufffdes por a\ufffd\ufffdes e outros TVM recebidos"
        " em empr\ufffdstimo;2;120.00;VALE3",
        "Ações;0;0.00;WEGE3",
    ),
    cda("Disponibilidades;;100.00", "Valores a pagar;;30.00"),
)


def test_cvms_blocks_make_one_fund_on_the_last_business_day(run):
    outcome = run("reconcile", *BLOCKS, net_assets("400.00"))
    assert outcome.status == 0
    assert {x["instrument"]: (x["date"], x["ours"]) for x in outcome.rows} == {
        "PETR4": ("2026-02-06", 450),
        "VALE3": ("2026-02-06", -120),
        FUND: ("2026-02-06", 400),
    }


def test_what_cvms_rows_leave_out_is_never_taken_as_zero(run):
    fund = run("close", *BLOCKS, net_assets("900.00")).of("valuation", "fund")[FUND]
    assert fund["unpriced_instruments"] == [f"{FUND}/undisclosed"]
    assert "no file gives the net assets" in run("close", BLOCKS[0]).err
    assert run("close", BLOCKS[0], BLOCKS[0]).status == 2


def test_a_repos_collateral_is_no_holding(run):
    rows = "Operações Compromissadas;10;4700.00;;100000;2032-01-01"
    assert list(column(run("close", cda(rows)), "value").values()) == [None]


def test_one_fund_can_be_chosen(run):
    other = cda("Ações;1;99.00;PETR4", fund="07593972000186")
    chosen = run("reconcile", BLOCKS[0], other, options=("--fund", "11.222.333/0001-81"))
    assert (chosen.status, {row["fund"] for row in chosen.rows}) == (0, {FUND})
    assert run("reconcile", other, options=("--fund", FUND)).status == 2


def test_two_real_rows_agree_with_anbimas_rates(jsonl, data):
    """The values of fund 00.017.024/0001-53 in CVM's file of October 2026."""
    rows = (
        "Títulos Públicos;20;403934.95;;210100;2027-09-01",
        "Títulos Públicos;20;403880.80;;210.100;2028-03-01",
    )
    Path("cda.csv").write_text(cda(*rows, day="2026-10-31"), "latin-1")
    market = data / "anbima/ms/ms261030.txt", data / "anbima/vna/VNA_301026.txt"
    assert [row["result"] for row in jsonl("reconcile", "cda.csv", *market).rows] == ["match"] * 2


def test_the_real_etfs_add_up_to_their_net_assets_or_name_the_rest(data):
    files = Input([data / "cvm/cda/cda_fiim_202402.csv.gz"])
    files.entries()
    rest = [
        [x.value for x in y.items if "undisclosed" in x.instrument] for y in files.files.portfolios
    ]
    assert (len(rest), rest.count([])) == (83, 48)
    assert min(each for (each,) in filter(None, rest)) > 0


def test_the_real_portfolios_against_the_mornings_retail_rates(jsonl, data):
    """No closing file of 2024-02-29 is at hand, so the prices are near and not equal.

    Of the 4,126 rows, 10 are net assets and 23 are of what was sold during the month.
    """
    text = gzip.decompress(next(data.glob("tesouro/*/*.gz")).read_bytes()).decode()
    header, *lines = text.splitlines(keepends=True)
    Path("rates.csv").write_text(header + "".join(x for x in lines if ";29/02/2024;" in x))
    files = Input([data / "cvm/cda"])
    files.entries()
    items = [x for each in files.files.portfolios for x in each.items]
    assert sum("undisclosed" not in x.instrument for x in items) == 4126 - 10 - 23
    checks = jsonl("reconcile", data / "cvm/cda", "rates.csv", data / "series/selic.csv").rows
    assert Counter(x["result"] for x in checks) == {"differs": 63, "unchecked": 2761}
    apart_bp = [abs(x["ours"] / x["official"] - 1) * 1e4 for x in checks if x["ours"]]
    assert (round(statistics.median(apart_bp), 1), round(max(apart_bp))) == (3.2, 66)
