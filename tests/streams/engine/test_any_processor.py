"""Processors differ in the last bit of `exp` and `power`. A close must not. All is synthetic."""

import random

import numpy as np
import pytest

from apreco.schemas.codec import validated
from tests.streams.engine import every_product
from tests.support import close_of

SIZED_BY = {
    **dict.fromkeys(("CDS1", "IRS1", "NDF1", "SWAP1", "SWAP-CAPPED", "EURC120"), "notional"),
    **dict.fromkeys(("CLN1", "CD1", "LFSC1"), "face"),
    "COE1": "principal",
}


def large_book(method):
    rng, (policy, *events) = random.Random(1), every_product.events()
    policy["policy"]["prices"]["large_contracts"] = method
    for each in every_product.INSTRUMENTS:
        for number in range(12 if each["id"] in SIZED_BY else 0):
            terms = each["terms"] | {SIZED_BY[each["id"]]: round(10 ** rng.uniform(6, 9))}
            events.append(each | {"id": f"{each['id']}#{number}", "terms": terms})
    return [validated(each) for each in (policy, *events)]


def on_two_processors(method, monkeypatch):
    events = large_book(method)
    here = close_of(events).prices
    for name in ("exp", "power"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda *x, exact=exact: np.nextafter(exact(*x), np.inf))
    there = close_of(events).prices
    return {name: (here[name].pu, there[name].pu) for name in here if "#" in name}


@pytest.mark.parametrize(("method", "agree"), [("all_decimals", False), (None, True)])
def test_large_contracts_do_not_depend_on_the_last_bit(method, agree, monkeypatch):
    pus = on_two_processors(method, monkeypatch)
    assert len(pus) == 120
    assert all(here == there for here, there in pus.values()) == agree


def test_rounding_to_size_costs_at_most_half_a_cent():
    whole, rounded = (close_of(large_book(each)).prices for each in ("all_decimals", None))
    for name in (each for each in whole if "#" in each):
        assert rounded[name].pu == pytest.approx(whole[name].pu, rel=0, abs=0.005001)
