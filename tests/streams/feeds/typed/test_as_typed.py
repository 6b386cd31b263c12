"""Cash by its name, rows of totals, missing quotes and indented JSON. The samples are synthetic."""

import json

import pytest

BOOK = "Fundo;Ativo;Quantidade\nAlfa;PETR4;100\nAlfa;VALE3;200\n"
HELD = {"PETR4": 100, "VALE3": 200}
FIXING = {"type": "fixing", "series": "CDI", "date": "2026-02-05", "value": 14.9}


def test_cash_goes_by_its_names(holdings):
    rows = "Alfa;Caixa;R$ 1.000,50\nAlfa;Conta corrente;-20,00\n"
    assert holdings(BOOK + rows) == {**HELD, "BRL": 1000.5, "BRL:conta": -20}


def test_what_is_quoted_under_such_a_name_is_no_cash(holdings):
    assert "CASH" in holdings(f"{BOOK}Alfa;CASH;5\n", "date,instrument,price\n2026-02-06,CASH,70\n")


@pytest.mark.parametrize(
    "row",
    ["Total;;300", "TOTAL GERAL;;", ";Total;1", "Alfa Total;;300", "Alfa;Subtotal;300", "Soma;;3"],
)
def test_a_row_of_totals_is_left_out_and_named(told, holdings, row):
    assert holdings(f"{BOOK}{row}\n") == HELD
    assert ":4: this row of totals is left out" in told(f"{BOOK}{row}\n")[1]


def test_a_name_that_has_the_word_total_is_a_name(holdings, refusals):
    assert holdings(f"{BOOK}Alfa;TOTAL;7\nTotal;ITUB4;1\n") == {**HELD, "TOTAL": 7, "ITUB4": 1}
    for rows in ("Total Return;;5\n", "Total;ITUB4;1\nTotal;;5\n"):
        assert "Ativo is empty" in refusals(BOOK + rows)[0]


@pytest.mark.parametrize("nothing", ["", "n/a", "N/D", "-", "#N/A", "#N/A N/A", "s/ cotação"])
def test_a_missing_figure_gives_no_event_and_is_named(told, nothing):
    quotes = f"Data;Ativo;Taxa\n06/02/2026;DI1F27;13,74\n06/02/2026;DI1F28;{nothing}\n"
    events, remarks = told(quotes, f"Série;Data;Valor\nCDI;05/02/2026;{nothing}\n")
    assert [each.symbol for each in events] == ["DI1F27"]
    assert ":3: no price, rate or other figure is given for DI1F28" in remarks
    assert ":2: a row of CDI has no value" in remarks


def test_a_rate_is_not_read_as_thousands_because_a_price_has_a_comma(refusals):
    quotes = "Data;Ativo;Taxa;Preço\n06/02/2026;DI1F27;13.741;\n06/02/2026;PETR4;;31,25\n"
    assert 'Taxa "13.741" is 13741%' in refusals(quotes)[0]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([FIXING, FIXING], indent=2),
        json.dumps(FIXING, indent=2) + "\n" + json.dumps(FIXING, indent=2),
        f"[{json.dumps(FIXING)},\n {json.dumps(FIXING)}]",
    ],
)
def test_json_may_run_over_several_lines(read, text):
    assert [each.value for each in read(text)] == [14.9, 14.9]


def test_a_fault_in_indented_json_is_named_at_its_line(refusals):
    text = json.dumps([FIXING, FIXING | {"value": "x"}], indent=2)
    assert ":8: Expected `float`" in refusals(text)[0]
    assert ":6: the JSON is malformed" in refusals(text.replace("14.9", "fourteen"))[0]
    assert "not closed" in refusals(json.dumps([FIXING], indent=2)[:-1])[0]
