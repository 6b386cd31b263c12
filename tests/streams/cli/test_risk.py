"""`apreco risk` on files, on a table of scenarios, and on a log."""

import openpyxl
import pytest

from apreco import api

BOOK = "fund,instrument,quantity\nF,LTN-2032-01-01,1000\nF,ABCD3,100\nG,ABCD3,-10\n"
QUOTES = (
    "date,instrument,rate,price,closing\n"
    "2026-02-06,LTN-2032-01-01,13.4954,,yes\n2026-02-06,ABCD3,,30,yes\n"
)
RATES_UP = round(1000 * (452.553636 - 476.413959), 2)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    (tmp_path / "quotes.csv").write_text(QUOTES)
    return "book.csv", "quotes.csv"


def changes(outcome):
    return {(x["scenario"], x["fund"]): x["change"] for x in outcome.rows}


def test_sensitivities_are_by_fund_factor_and_tenor(jsonl, files):
    outcome = jsonl("risk", *files)
    found = {(x["fund"], x["factor"], x.get("tenor")): x["change"] for x in outcome.rows}
    dv01 = 1000 * 476.413959 * (1476 / 252) / 1.134954 / 10_000
    share_of_7y = (1476 / 252 - 5) / 2
    expected = {
        ("F", "PRE", "5Y"): -dv01 * (1 - share_of_7y),
        ("F", "PRE", "7Y"): -dv01 * share_of_7y,
    }
    expected |= {("F", "ABCD3", None): 30, ("G", "ABCD3", None): -3}
    assert (outcome.status, found) == (0, pytest.approx(expected, abs=0.01))


def test_shocks_happen_together_and_a_fund_can_be_chosen(jsonl, files):
    outcome = jsonl(
        "risk", *files, "--shock", "pre=100 bps", "--shock", "ABCD3=-10%", "--fund", "F"
    )
    assert changes(outcome) == {("pre=+100bp ABCD3=-10%", "F"): RATES_UP - 300}


def test_a_holding_that_is_left_out_is_named_and_makes_the_status_1(jsonl, files, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK + "G,WXYZ3,5\n")
    outcome = jsonl("risk", *files)
    assert (outcome.status, list(outcome.of("unknown_risk"))) == (1, ["WXYZ3"])
    outcome = jsonl("risk", *files, "--shock", "PRE=+1bp")
    assert outcome.status == 1
    assert "change" not in outcome.of("scenario", "fund")["G"]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [(["--shock", "ABCD4=-10%"], "did you mean ABCD3"), (["--fund", "H"], "no fund 'H'")],
)
def test_a_question_about_what_is_not_there_is_refused(apreco, files, arguments, says):
    outcome = apreco("risk", *files, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert says in outcome.err


def test_a_table_as_a_brazilian_desk_saves_it(jsonl, files, tmp_path):
    table = (
        "Estresse\n\nCenário;Fator;Prazo;Choque;Unidade\nAlta;PRE;;100;bps\nALTA;ABCD3;-;10,5-;%\n"
    )
    table += "Curto;PRE;1 ano;50;pb\nCurto;VALE3;;(5%);\n"
    (tmp_path / "stress.csv").write_bytes(table.encode("cp1252"))
    outcome = jsonl("risk", *files, "--scenarios", "stress.csv", "--fund", "F")
    assert changes(outcome) == {("Alta", "F"): RATES_UP - 315, ("Curto", "F"): 0}
    assert "stress.csv:7: VALE3=-5%: this shock moves nothing" in outcome.err


def test_a_workbooks_percent_is_read_as_it_shows(jsonl, files, tmp_path):
    book = openpyxl.Workbook()
    for row in (["scenario", "factor", "shock"], ["Fall", "ABCD3", -0.1]):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "stress.xlsx")
    outcome = jsonl("risk", *files, "--scenarios", "stress.xlsx")
    assert changes(outcome) == {("Fall", "F"): -300, ("Fall", "G"): 30}


def test_every_bad_row_of_a_table_is_named(apreco, files, tmp_path):
    (tmp_path / "stress.csv").write_text("scenario,factor,shock\nA,ABCD3,-0.1\n,PRE,1bp\n")
    outcome = apreco("risk", *files, "--scenarios", "stress.csv")
    assert outcome.status == 2
    assert "stress.csv:2: the size needs its unit" in outcome.err
    assert "stress.csv:3: scenario is empty" in outcome.err


def test_a_journal_and_an_archive_give_what_their_files_do(apreco, jsonl, files):
    expected = jsonl("risk", *files).rows
    apreco("close", *files, "--archive", "day.apreco")
    assert jsonl("risk", "day.apreco").rows == expected
    assert apreco("publish", *files, "--journal", "log").status == 0
    assert jsonl("risk", "--journal", "log").rows == expected
    assert api.risk(journal="log").shock("PRE=+100bp")["F"].change == RATES_UP
