"""The analyst's sheet of terms and schedules. The samples are synthetic."""

import re
from pathlib import Path

import pytest

from tests.pricers.products.credit.papers import events, paper

HEADER = "id,indexer,face,start,maturity,rate,event_date,event,value\n"
TERMS = "D,IPCA,1000,2026-01-15,2028-01-15,6.5,,,\n"
DEBENTURE = paper(
    "D",
    indexer="IPCA",
    rate=6.5,
    start="2026-01-15",
    maturity="2028-01-15",
    schedule=events(("2027-01-15", "amortisation", 40), ("2028-01-15", "amortisation", 60)),
)


def sheet(*rows):
    return HEADER + TERMS + "".join(f"D,,,,,,{row}\n" for row in rows)


def test_events_go_on_the_rows_under_the_terms(read):
    assert read(sheet("2027-01-15,amortisation,40", "2028-01-15,amortisation,60")) == [DEBENTURE]


def test_a_brazilian_sheet_with_its_terms_filled_down(read):
    terms = "D;ipca;1.000,00;15/01/2026;15/01/2028;6,5%"
    text = "Código;Indexador;Valor nominal;Início;Vencimento;Taxa;Data;Evento;Valor\r\n"
    text += f"{terms};15/01/2027;Amortização;40%\r\n{terms};15/01/2028;Amortização;60 %\r\n"
    assert read(text.encode("cp1252")) == [DEBENTURE]


def test_parts_of_the_terms_have_columns_of_their_own(read):
    header = (
        "id,indexer,face,start,maturity,percent,cláusula S,purchase_date,purchase_percent,as_of"
    )
    [found] = read(f"{header}\nP,DI,1000,2026-01-15,2028-01-15,104,sim,2026-02-02,106,2026-02-03\n")
    dates = {"start": "2026-01-15", "maturity": "2028-01-15"}
    bought = {"date": "2026-02-02", "percent": 106}
    assert found.terms == paper(percent=104, early_redemption=True, purchase=bought, **dates).terms
    assert found.time.isoformat() == "2026-02-03T00:00:00-03:00"


def test_the_documented_sheet_is_read(read):
    page = (Path(__file__).parents[4] / "docs/credit.md").read_text(encoding="utf-8")
    found = read(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1])
    assert [(each.id, len(each.terms.schedule)) for each in found] == [("CDB1", 0), ("GAMA12", 3)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (HEADER + TERMS.replace("IPCA", "LIBOR"), ':2: indexer "LIBOR" is not one of PRE, CDI'),
        (
            sheet("2027-01-15,amortisation,40", "2028-01-15,amortisation,50"),
            ":2: D: the schedule amortises 90%",
        ),
        (
            sheet("2027-07-15,interest,", "2027-01-15,interest,"),
            ":4: D: dates out of order: 2027-01-15",
        ),
        (
            sheet("2027-01-15,coupon,", "2028-01-15,amortisation,60"),
            ':3: event "coupon" is not one',
        ),
        (sheet("2027-01-15,amortisation,"), ":3: the amortisation of 2027-01-15 needs a value"),
        (sheet(",amortisation,40"), ":3: event_date is empty"),
        (sheet() + TERMS.replace("6.5", "7"), ':3: rate "7" differs from that of line 2'),
        (sheet() + "E,,,,,,2027-01-15,interest,\n", ":3: E has no indexer or face or start"),
        (HEADER + TERMS.replace("1000", "-5"), ":2: D: face must be > 0"),
        (HEADER + TERMS.replace("6.5", ""), ":2: D has no rate"),
        (HEADER + "C,CDI,1000,2026-01-15,2028-01-15,,,,\n", ":2: C has no rate or percent"),
        (HEADER + "C,CDI,1000,2026-01-15,2028-01-15,110,,,\n", ":2: C: a spread of 110% over CDI"),
        (HEADER.replace("maturity", "end") + TERMS, ":1: the header has no maturity column"),
    ],
)
def test_a_fault_is_named_once_at_its_line(refusals, text, problem):
    [found] = refusals(text)
    assert problem in found
