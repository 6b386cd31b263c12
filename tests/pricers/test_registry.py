from pkgutil import resolve_name
from typing import get_args

from apreco.pricers import registry
from apreco.pricers.family import Family
from apreco.schemas.terms import Terms

ON_DEMAND = [resolve_name(f"apreco.pricers.products.{name}") for name in registry._ON_DEMAND]


def test_each_kind_of_terms_has_one_family():
    taken = [kind for family in (*registry.FAMILIES, *ON_DEMAND) for kind in family.terms_types]
    assert len(taken) == len(set(taken))
    assert set(taken) >= set(get_args(Terms))


def test_no_family_that_reads_ids_waits_to_be_imported():
    assert [family for family in ON_DEMAND if family.terms_of is not Family.terms_of] == []
