"""An analyst's day in a workbook, with no JSON. All figures are synthetic."""

import datetime as dt
from pathlib import Path

import openpyxl
import pytest

from apreco.streams.feeds.sheets.forms import forms

CNPJ = "11.222.333/0001-81"
TODAY = "06/02/2026"
TYPED = {
    "Carteira": [
        ["Fundo", "Ativo", "Quantidade"],
        *(["Alfa", *each] for each in [("LTN 01/01/2032", 1000), ("CDB1", 100), ("GAMA11", 50)]),
        *(["Alfa", *each] for each in [("SWAP1", 1), ("NDF1", 100_000), ("PETRC320", -1000)]),
        *(["Alfa", *each] for each in [(CNPJ, 20_000), ("Caixa", "R$ 1.000,50")]),
        ["Total"],
    ],
    "Fundos": [["Fundo", "Cotas"], ["Alfa", 100_000]],
    "Renda fixa": [
        ["Código", "Tipo", "Emissor", "Indexador", "VNE", "Emissão", "Vencimento", "Juros"],
        ["CDB1", "CDB", "Banco X", "110% CDI", 1000, TODAY, "04/01/2027"],
        ["GAMA11", "Debênture", "Gama", "CDI + 1,5%", 1000, TODAY, "06/02/2028", "semestral"],
    ],
    "Agenda": [
        ["Código", "Data", "Evento", "Valor"],
        ["GAMA11", "06/02/2027", "Amortização", "50%"],
        ["GAMA11", "06/02/2028", "Amortização", "50%"],
    ],
    "Swaps": [
        ["Código", "Início", "Vencimento", "Nocional", "Ponta ativa", "Ponta passiva"],
        ["SWAP1", TODAY, "04/01/2027", 1_000_000, "Pré 14%", "100% CDI"],
    ],
    "NDFs": [
        ["Código", "Moeda", "Taxa a termo", "Vencimento", "Contraparte"],
        ["NDF1", "Dólar", 5.5, "04/01/2027", "Banco X"],
    ],
    "Opções": [
        ["Código", "Ativo-objeto", "Tipo", "Preço de exercício", "Vencimento", "Estilo"],
        ["PETRC320", "PETR4", "Call", 32, "20/03/2026", "Americana"],
    ],
    "Cotações": [
        ["Data", "Ativo", "Taxa", "Preço", "Percentual", "Negócios", "Oficial"],
        [TODAY, "LTN 01/01/2032", 13.4954, None, None, None, "sim"],
        [TODAY, "DI1F27", 13.4, None, None, None, "sim"],
        [TODAY, "DI1F29", 12.9, None, None, None, "sim"],
        [TODAY, "CDB1", None, None, "110%", None, "sim"],
        [TODAY, "GAMA11", 1.5, None, None, None, "sim"],
        [TODAY, "PETR4", "n/a", 31.25, None, 9000, "sim"],
        [TODAY, "PETRC320", None, 1.1, None, 500, "sim"],
        [TODAY, CNPJ, None, 2.5, None, None, "sim"],
    ],
    "Índices": [
        ["Série", "Data", "Valor"],
        ["PTAX USD", "05/02/2026", 5.2],
        ["PTAX USD", TODAY, 5.2],
    ],
    "Curvas": [
        ["Data", "Curva", "Convenção", "Dias", "Taxa"],
        [TODAY, "DOL", "Linear 360", 332, 4.5],
    ],
}


def save(sheets, name="alfa.xlsx"):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def values(closed):
    return {name: row["value"] for name, row in closed.of("holding").items()}


def test_an_analyst_builds_a_fund_closes_it_overrides_a_price_and_closes_again(jsonl):
    first = jsonl("close", save(TYPED))
    assert first.status == 0, first.err
    discount = 1.134 ** (-224 / 252)  # DI1F27 is 224 business days and 332 days away.
    assert values(first) == pytest.approx(
        {
            "LTN-2032-01-01": 476_413.95,  # ANBIMA's PU at this rate.
            "CDB1": 100_000,  # Both are at par, at their own rates on their first day.
            "GAMA11": 50_000,
            "SWAP1": 1e6 * (1.14 ** (224 / 252) * discount - 1),
            "NDF1": 100_000 * (5.2 / (1 + 0.045 * 332 / 360) - 5.5 * discount),
            "PETRC320": -1100,
            CNPJ: 50_000,
            "BRL": 1000.5,
        },
        abs=0.02,
    )

    header = ["Data", "Ativo", "Preço", "Responsável", "Motivo", "Validade"]
    row = [dt.date(2026, 2, 6), "gama11", 900, "comitê", "Rebaixamento\ndo emissor", TODAY]
    second = jsonl("close", save({**TYPED, "Comitê": [header, row]}))
    assert values(second) == {**values(first), "GAMA11": 45_000}
    quotas = [each.of("valuation", "fund")["Alfa"]["quota"] for each in (first, second)]
    assert quotas[0] - quotas[1] == pytest.approx(5000 / 100_000)


def test_an_edited_row_that_is_published_again_counts_or_is_named(apreco, jsonl):
    def publish(sheets):
        return apreco("publish", save(sheets), "--journal", "journal").err

    def overridden(price, hour=None):
        header = ["Data", "Hora", "Ativo", "Preço", "Autor", "Motivo", "Validade"]
        publish({"Comitê": [header, [TODAY, hour, "GAMA11", price, "comitê", "Rating", TODAY]]})
        closed = jsonl("close", "--journal", "journal", "--date", "2026-02-06")
        return closed.of("holding")["GAMA11"]["value"] / 50

    publish(TYPED)
    assert [overridden(price) for price in (950, 940, 950, 950)] == [950, 940, 950, 950]
    assert [overridden(900, "15:00"), overridden(950), overridden(800)] == [900, 900, 800]

    header, row = TYPED["NDFs"]
    assert "--correction" not in publish({"NDFs": [header, row]})
    edited = {"NDFs": [header, [*row[:2], 5.6, *row[3:]]]}
    assert "with --correction" in publish(edited)
    apreco("publish", save(edited), "--journal", "journal", "--correction")
    assert "--correction" not in publish(edited)


def test_the_example_workbook_closes_as_it_is_and_alike_in_both_languages(apreco, jsonl):
    closes = []
    for language in ("en", "pt"):
        apreco("init", language, "--language", language)
        closes.append(closed := jsonl("close", f"{language}/workbook.xlsx"))
        assert (closed.status, closed.err, closed.of("alert", "rule")) == (0, "", {})
    assert closes[0].out == closes[1].out
    assert "Crédito privado" in openpyxl.load_workbook("pt/workbook.xlsx").sheetnames


def test_the_example_tables_close_alike_in_both_languages(apreco, jsonl):
    for language in ("en", "pt"):
        apreco("init", language, "--language", language)
    english, portuguese = jsonl("close", "en"), jsonl("close", "pt")
    assert (portuguese.status, portuguese.err, portuguese.out) == (0, "", english.out)
    assert Path("pt/book.csv").read_text("utf-8-sig").startswith("Fundo;Ativo;Quantidade\n")


def test_the_kinds_and_their_columns_are_shown(apreco):
    assert all(f"\n{form.kind} " in apreco("sheet").out for form in list(forms())[::9])
    lines = [line.split("  ") for line in apreco("sheet", "NDF").out.splitlines()]
    cells = [[cell.strip() for cell in line if cell] for line in lines]
    assert ["price", "Taxa a termo", "number", "required"] in cells
    assert "no kind of sheet" in apreco("sheet", "swaption").err


def test_a_blank_sheet_is_read_once_it_is_filled_in_whatever_its_name(apreco, jsonl):
    apreco("sheet", "quota", "--output", "x.csv", "--language", "pt")
    with Path("x.csv").open("a", encoding="utf-8") as file:
        file.write("FIDC-A;FIDC\n")
    Path("y.csv").write_text("series,date,value\nQUOTA:FIDC-A,2026-02-06,1.5\n")
    closed = jsonl("close", "x.csv", "y.csv", "--date", "2026-02-06")
    assert [each["pu"] for each in closed.rows if each.get("instrument") == "FIDC-A"][:1] == [1.5]
    assert "is there already" in apreco("sheet", "swap", "--output", "x.csv").err

    apreco("sheet", "coe", "swap", "--output", "z.xlsx")
    assert openpyxl.load_workbook("z.xlsx").sheetnames == ["Coe", "Legs", "Swap"]
