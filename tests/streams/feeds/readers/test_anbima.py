import csv
from datetime import date, time

import pytest

from apreco.schemas.base import at
from apreco.schemas.events import Fixing


@pytest.mark.parametrize("day", ["2014-03-21", "2025-02-11", "2026-02-06", "2026-10-30"])
def test_ms_gives_the_rate_and_pu_of_every_row(official, figures, data, day):
    day = date.fromisoformat(day)
    name = f"anbima/ms/ms{day:%y%m%d}.txt"
    lines = (data / name).read_text("latin-1").replace(",", ".").splitlines()[3:]
    expected = {
        f"{row[0]}-{date.fromisoformat(row[4])}": {"rate": float(row[7]), "price": float(row[8])}
        for row in (line.split("@") for line in lines)
    }
    quotes = official(name)
    assert figures(quotes) == expected
    assert len(expected) == len(lines) >= 49
    assert {(q.time, q.source, q.closing) for q in quotes} == {(at(day, time(18)), "ANBIMA", True)}


def test_vna_file_gives_each_vna_with_its_projection_or_final_change(official):
    day = date(2026, 10, 30)
    assert [
        (f.series, f.date, f.value, f.published) for f in official("anbima/vna/VNA_301026.txt")
    ] == [
        ("VNA_NTNB", day, 4771.575461, None),
        ("IPCA_PROJECTION", date(2026, 10, 1), 0.21, date(2026, 10, 26)),
        ("VNA_NTNC", day, 6765.022425, None),
        ("IGPM_FINAL", day, 1.47, None),
        ("VNA_LFT", day, 20201.049997, None),
    ]


def test_the_two_ntnb_codes_give_one_vna_and_must_agree(read, warned, synthetic):
    assert [fixing.series for fixing in read(synthetic["vna"])].count("VNA_NTNB") == 1
    fixings, [problem] = warned(synthetic["vna"].replace("760100;4.500", "760100;4.501"))
    assert [x.series for x in fixings if "VNA" in x.series] == ["VNA_NTNC", "VNA_LFT"]
    assert problem.startswith("input:6:")
    assert "at input:5" in problem


def test_projections_of_2022_fall_in_anbimas_months(read, data):
    with (data / "series/projections.csv").open() as file:
        known = {tuple(row) for row in csv.reader(file)}
    with (data / "anbima/vna/vna_daily_2022.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["tipo_correcao"] == "P"]
    found = set()
    for row in rows:
        _, projection = read(
            f"Data de Referência : {row['data_referencia']}\n"
            "Titulo;VNA;Índice;Ref;Válido a partir de\n"
            f"{row['tipo_titulo']};{row['vna']};{row['index']};P;{row['data_validade']}\n"
        )
        fields = projection.series, projection.date, projection.value, projection.published
        found.add(tuple(map(str, fields)))
    assert len(found) > 20
    assert found <= known


def test_a_projection_still_shown_on_the_anniversary_is_of_the_period_that_ends(read, synthetic):
    content = synthetic["vna"].replace("06/02/2026", "18/02/2026")  # The day after Carnival.
    january = Fixing("IPCA_PROJECTION", date(2026, 1, 1), 0.33, date(2026, 1, 27), source="ANBIMA")
    assert january in read(content)


def test_an_unknown_bond_is_named_and_a_missing_reference_date_refused(refusals, warned, synthetic):
    assert '"XYZ" is not a type' in warned(synthetic["ms"].replace("LTN", "XYZ"))[1][0]
    assert "Data de Referência" in refusals(synthetic["vna"].replace("Data de", ""))[0]
