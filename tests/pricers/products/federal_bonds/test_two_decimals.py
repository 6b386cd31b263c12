import pytest

from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from tests.support import closing, marks_of

LTN = "LTN-2032-01-01"


@pytest.mark.parametrize(("field", "value"), [("rate", 13.4954), ("price", 476.413959)])
def test_anbimas_pu_is_cut_at_the_cent_and_its_rate_is_kept(field, value):
    policy = PolicyChange(Policy(PricePolicy(federal_bond_decimals=2)))
    mark = marks_of([policy, closing("2026-02-06", LTN, field, value)])[LTN]
    assert (mark.pu, mark.rate) == (476.41, 13.4954)


def test_the_pu_is_cut_and_not_rounded():
    policy, bond = PolicyChange(Policy(PricePolicy(federal_bond_decimals=2))), "LTN-2021-10-01"
    # ANBIMA's PU of that day is 981.885372.
    assert marks_of([policy, closing("2021-04-23", bond, "rate", 4.161)])[bond].pu == 981.88
