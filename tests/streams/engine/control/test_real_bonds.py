from itertools import product

from benchmarks.alerts import ERRORS, is_caught, named, real_days

BONDS = ("LTN-2024-01-01", "NTN-F-2027-01-01", "LFT-2026-03-01", "NTN-B-2035-05-15")


def test_true_prices_of_2022_raise_only_band_warnings_and_planted_errors_are_caught(data):
    days = bond_days = flagged = 0
    missed = []
    for real in real_days(data):
        days, bond_days = days + 1, bond_days + len(real.bonds)
        flagged += len(named(real.alerts))
        assert {(each.rule, each.severity) for each in real.alerts} <= {("price_band", "warning")}
        if days % 30 == 0:
            cases = product(BONDS, ERRORS, ("rate and PU", "PU alone"))
            missed += [(days, *case) for case in cases if not is_caught(real, *case, sign=1)]
    assert (days, bond_days) == (91, 4189)
    assert missed == []
    # Two deviations leave out 4.6% of a normal variable.
    assert 0.01 < flagged / bond_days < 0.08
