"""Terms that cannot be right are refused by name."""

import pytest

from tests.pricers.products.credit.papers import events, terms

DATES = {"start": "2026-01-15", "maturity": "2028-01-15"}
MIDWAY, END = "2027-01-15", DATES["maturity"]
LFSC = {"product": "LFSC", "maturity": None, "interest_months": 6}


def amortising(*rows, **more):
    return {"schedule": events(*((date, "amortisation", value) for date, value in rows)), **more}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"indexer": "LIBOR"}, "'LIBOR' - at `\\$.indexer`"),
        ({"maturity": "2025-01-15"}, "maturity 2025-01-15 is not after start"),
        ({"maturity": None}, "every other paper needs a maturity"),
        ({"percent": 1.1}, "write 110 for 110%"),
        ({"indexer": "IPCA", "percent": 110}, "percent is for CDI and SELIC"),
        ({"lag": 2}, "CDI paper has no anniversary"),
        (amortising((MIDWAY, 50), (END, 40)), "amortises 90%, not 100%"),
        (amortising((MIDWAY, 50), (END, 100)), "amortises 150%, not 100%"),
        (amortising((MIDWAY, 50), (END, 50), amortisation_of="balance"), "amortises 75%"),
        (amortising((MIDWAY, 100)), "last amortisation is on 2027-01-15"),
        (amortising((MIDWAY, 100), (END, 0)), "amortised 100% before 2028-01-15"),
        (amortising((END, 50), (MIDWAY, 50)), "out of order: 2027-01-15 follows 2028-01-15"),
        (amortising((END, 50), (END, 50)), "amortisation twice on 2028-01-15"),
        (amortising((END, 100), amortisation_months=6), "not both"),
        (amortising((MIDWAY, -10), (END, 110)), "from 0% to 100%"),
        ({"schedule": events(("2025-01-15", "interest"))}, "is not after start"),
        ({"schedule": events(("2029-01-15", "interest"))}, "is after maturity"),
        ({"schedule": events((MIDWAY, "interest", 5))}, "takes no value"),
        ({"schedule": events((END, "capitalisation"))}, "cannot be capitalised at maturity"),
        ({"schedule": events((MIDWAY, "reset", 120))}, "needs interest or capitalisation"),
        ({"first_interest": MIDWAY}, "needs interest_months"),
        ({"product": "DPGE"}, "needs the units"),
        ({"purchase": {"date": MIDWAY}}, "one of rate, percent and spread"),
        (LFSC | {"schedule": events((MIDWAY, "call", 10))}, "within five years"),
        (LFSC | {"schedule": events(("2031-01-15", "call"))}, "needs its probability"),
    ],
)
def test_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        terms(**DATES | fields)


def test_thirds_printed_with_two_decimals_amortise_in_full():
    rows = [(date, 33.33) for date in ("2026-07-15", MIDWAY, END)]
    assert len(terms(**DATES, **amortising(*rows)).schedule) == 3
