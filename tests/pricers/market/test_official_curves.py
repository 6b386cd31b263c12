"""Our curves against those that ANBIMA and B3 published for the same days."""

import csv
from collections import defaultdict

import numpy as np
import pytest

from apreco.pricers.conventions.rounding import round_half_up, truncate
from apreco.pricers.market.curves import svensson
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.schemas.events import Curve, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.streams.feeds import load
from tests.support import closing, fixing, ledger_of, moment


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def market_of(events):
    return ledger_of(events).cycle().day.market


@pytest.fixture(scope="module")
def vertices(data):
    """ANBIMA's rates of 2022, by day and index, then by business days."""
    found = defaultdict(dict)
    for row in rows_of(data / "anbima/ettj/vertices_daily_2022.csv"):
        for index, column in (("IPCA", "taxa_ipca"), ("PREFIXADOS", "taxa_prefixadas")):
            if row[column]:
                found[row["data_referencia"], index][int(row["vertice_du"])] = float(row[column])
    return found


@pytest.fixture(scope="module")
def bonds(data):
    days = defaultdict(list)
    for row in rows_of(data / "expected/federal_bonds.csv"):
        bond = f"{row['kind']}-{row['maturity']}"
        days[row["date"]].append(closing(row["date"], bond, "rate", row["rate"]))
    return days


@pytest.fixture(scope="module")
def taxa_swap(data):
    events = (event for event, _ in load([data / "b3/taxaswap"]))
    return {event.name: event for event in events if isinstance(event, Curve)}


def test_svensson_gives_every_vertex_of_2022_to_its_last_digit(data, vertices):
    count = 0
    for row in rows_of(data / "anbima/ettj/svensson_daily_2022.csv"):
        parameters = tuple(float(row[name]) for name in ("b1", "b2", "b3", "b4", "l1", "l2"))
        official = vertices[row["data_referencia"], row["grupo_indexador"]]
        event = Curve(moment(row["data_referencia"]), "ETTJ", svensson=parameters)
        rates = market_of([event]).get(RateCurve("ETTJ")).rate_pct(np.array(list(official)))
        assert truncate(rates, 4).tolist() == list(official.values())
        count += len(official)
    assert count == 8609


def test_sampling_svensson_costs_under_a_twentieth_of_a_basis_point(data):
    days = np.arange(1, 12_000)
    for event, _ in load([data / "anbima/ettj/CurvaZero_20032026.csv"]):
        ours = market_of([event]).get(RateCurve(event.name)).rate_pct(days)
        assert abs(ours - svensson.rate_pct(event.svensson, days)).max() < 0.0005


@pytest.mark.parametrize(
    ("method", "name", "index", "median_bp", "worst_bp"),
    [
        ("svensson", "IPCA", "IPCA", 0.7, 20),
        ("bootstrap", "TREASURY_IPCA", "IPCA", 2.3, 20),
        ("bootstrap", "TREASURY_PRE", "PREFIXADOS", 3.2, 13),
    ],
)
def test_curves_from_the_bonds_lie_near_anbimas_own_fit(
    bonds, vertices, method, name, index, median_bp, worst_bp
):
    policy, errors = PolicyChange(Policy(PricePolicy(ipca_curve=method))), []
    for day in (day for day in bonds if day.startswith("2022")):
        official = vertices[day, index]
        curve = market_of([policy, *bonds[day]]).get(RateCurve(name))
        errors += list(100 * abs(curve.rate_pct(np.array(list(official))) - [*official.values()]))
    assert len(errors) > 1800
    assert np.median(errors) < median_bp
    assert max(errors) < worst_bp


def test_di1_settlements_give_taxa_swaps_pre_vertices(data, taxa_swap):
    day, official = "2014-12-12", dict(taxa_swap["PRE"].points)
    rows = [row for row in rows_of(data / "expected/di1_settlements.csv") if row["date"] == day]
    events = [closing(day, row["ticker"], "rate", row["rate"]) for row in rows]
    events.append(fixing("CDI", day, 11.59))

    def ours(events):
        rates = market_of(events).get(DI_CURVE).rate_pct(np.array(list(official)))
        return dict(zip(official, round_half_up(rates, 3).tolist(), strict=True))

    first = ours(events)
    differing = {days: rate for days, rate in first.items() if rate != official[days]}
    assert (len(official), differing) == (
        348,
        {1672: 12.386, 2298: 12.364, 2360: 12.351, 2491: 12.326},
    )
    # B3 has pillars at two more expiries, whose rates are our interpolated ones, rounded.
    events += [closing(day, "DI1V21", "rate", first[1705])]
    events += [closing(day, "DI1N24", "rate", first[2392])]
    assert ours(events) == official


def test_the_di_curve_plus_the_overnight_gap_is_b3s_selic_curve(data, taxa_swap):
    market = market_of([taxa_swap["PRE"], *load([data / "b3/indic/Indic_20141212.txt"])])
    days, official = zip(*taxa_swap["SELIC"].points, strict=True)
    assert market.get(RateCurve("SELIC")).rate_pct(np.array(days)) == pytest.approx(official)


def test_the_cleaned_igpm_coupon_is_near_b3s_own_clean_one(data, taxa_swap):
    fixings = load([data / "b3/indic/Indic_20141212.txt", data / "series/igpm.csv"])
    curve = market_of([taxa_swap["IGPM"], *fixings]).get(RateCurve("IGPM"))
    # TaxaSwap's DGL. The dirty rates are 6.00, 5.61 and 5.82.
    days, clean = np.array([209, 763, 1799]), np.array([6.45, 5.74, 5.87])
    assert curve.discount(days) == pytest.approx((1 + clean / 100) ** (-days / 252), rel=0.001)
