from collections import Counter

import pytest

from apreco.schemas.events import Instrument, Quote
from apreco.schemas.terms import Di1Option, FutureOption, FxOption
from apreco.streams.feeds import InputError, load
from tests.support import day

PREMIO, DELTAS = "b3/premio/Premio_20141212.txt", "b3/delta_opcoes/DeltaOpcoes_20141212.txt"
SUPVOL, TAXA_V1 = "b3/vol/SupVol_20140812.txt", "b3/vol/TaxaV1_20150102.txt"


def terms_in(events):
    return {event.id: event.terms for event in events if isinstance(event, Instrument)}


def test_premio_gives_each_series_the_ticker_and_terms_that_deltaopcoes_states(official):
    premiums, deltas = official(PREMIO), official(DELTAS)
    terms = terms_in(premiums)
    assert len(terms) == 3912
    assert terms == terms_in(deltas)
    assert terms["DOLF15C003375"] == FxOption(
        right="call", strike=3375, expiry=day("2015-01-02"), per=1000, multiplier=50, tick=0.001
    )
    assert terms["D11J15P001150"] == Di1Option(
        right="put", strike=11.5, expiry=day("2015-04-01"), months=3, tick=0.01
    )
    coffee = terms["ICFH15C025000"]
    assert isinstance(coffee, FutureOption)
    assert (coffee.future, coffee.currency, coffee.multiplier) == ("ICFH15", "USD", 100)
    quotes = {(e.symbol, e.field): e.value for e in premiums + deltas if isinstance(e, Quote)}
    assert (quotes["D11J15P001150", "reference"], quotes["D11J15P001150", "vol"]) == (
        4.17,
        10.6875529,
    )


def test_supvol_gives_a_grid_of_nine_deltas_for_each_surface_and_term(official):
    grids = official(SUPVOL)
    assert Counter(len(grid.points) for grid in grids) == {9: 95}
    [dollar] = [g for g in grids if (g.underlying, g.expiry) == ("USDBRL", day("2015-01-02"))]
    assert (dollar.axis, dollar.points[::4]) == ("delta", ((1, 21.95), (50, 13.03), (99, 12.87)))


def test_taxa_v1_gives_the_dollars_grids(official):
    grids = official(TAXA_V1)
    assert Counter((grid.underlying, len(grid.points)) for grid in grids) == {("USDBRL", 7): 24}
    assert (grids[2].expiry, dict(grids[2].points)[37]) == (day("2015-03-02"), 15.37)


@pytest.mark.parametrize(
    ("name", "damage", "line", "cause"),
    [
        (PREMIO, lambda rows: [*rows[:2], rows[2][:50]], 3, "50 characters where 68"),
        (PREMIO, lambda rows: [rows[0], rows[1].replace("CA", "XA")], 2, "the right"),
        (DELTAS, lambda rows: [rows[0], rows[1][:70] + "x" + rows[1][71:]], 2, "the volatility"),
        (SUPVOL, lambda rows: rows[:12], 6, "BGI at 108 days lacks delta 37"),
        (SUPVOL, lambda rows: [*rows[:3], rows[3][:-4]], 4, "the row is not"),
    ],
)
def test_a_damaged_row_is_named_at_its_line(data, warned, name, damage, line, cause):
    rows = (data / name).read_text("latin-1").splitlines()
    try:
        first = warned("\n".join(damage(rows)) + "\n")[1][0]
    except InputError as refusal:  # Of a file that is cut, or has nothing else.
        first = refusal.problems[0]
    assert first.startswith(f"input:{line}:")
    assert cause in first


def test_a_surface_that_is_cut_is_refused_and_one_odd_row_costs_its_expiry(data, tmp_path):
    lines = (data / "b3/vol/TaxaV1_20150102.txt").read_bytes().splitlines(keepends=True)
    (path := tmp_path / "TaxaV1.txt").write_bytes(b"".join(lines[:-5]))
    with pytest.raises(InputError, match="the file is cut"):
        list(load([path]))
    path.write_bytes(b"".join(lines[:30] + lines[31:]))
    assert len(list(load([path]))) == 23  # Of 24 expiries.
