import random
from itertools import islice, product

from benchmarks.alerts import bond_days, is_caught, real_days

BONDS = ("LTN-2024-01-01", "NTN-F-2027-01-01", "NTN-B-2035-05-15")
FAULTS = ("zero", "repeat", "frozen feed", "slipped decimal", "100 bp", "fraction, first day")


def test_true_prices_of_2022_raise_few_warnings_and_planted_faults_are_caught(data):
    days = list(islice(real_days(data, bond_days(data), ("rate", "price")), 40))
    alerts = [alert for real in days for alert in real.alerts]
    assert {each.severity for each in alerts} <= {"warning"}
    assert len(alerts) <= 0.02 * sum(len(real.quotes) for real in days)
    cases = product((days[9], days[-1]), BONDS, FAULTS)
    assert [case[1:] for case in cases if not is_caught(*case, random.Random(1))] == []
