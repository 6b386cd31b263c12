"""The product families. The engine knows them only through this module."""

from functools import lru_cache
from pkgutil import resolve_name
from typing import Any

from apreco.pricers.family import Family
from apreco.pricers.products.equities.gold import SpotGold
from apreco.pricers.products.equities.quotas import Quotas
from apreco.pricers.products.federal_bonds.family import FederalBonds
from apreco.pricers.products.futures.family import Futures
from apreco.schemas.terms import Terms

FAMILIES: tuple[Family[Any], ...] = (
    FederalBonds(),
    Futures(),
    Quotas(),
    SpotGold(),
)
"""Those that every run imports. A family whose ids say all, by `terms_of`, must be here."""

_ON_DEMAND = (
    "equities.shares:Equities",
    "equities.odd_lots:OddLots",
    "equities.shares:UnidentifiedSymbols",
    "options.family:ListedOptions",
    "options.on_indexes:IndexOptions",
    "options.without_terms:OptionsWithoutTerms",
    "credit.family:PrivateCredit",
    "credit.without_terms:WithoutTerms",
    "credit.registered:RegisteredDebentures",
    "dollar_bonds.family:DollarLinked",
    "forwards.family:Forwards",
    "forwards.loans:ForwardSales",
    "forwards.loans:Boxes",
    "equities.bdrs:Bdrs",
    "equities.receipts:SubscriptionReceipts",
    "equities.loans:StockLoans",
    "equities.appraisals:UnlistedShares",
    "structured.family:ContractOptions",
    "structured.family:OptionStructures",
    "structured.family:Certificates",
    "structured.family:Coes",
    "swaps.family:Swaps",
    "swaps.scs:ScsContracts",
    "offshore.listed:OffshoreEquities",
    "offshore.listed:ForeignBalances",
    "offshore.listed:OffshoreFutures",
    "offshore.options.family:OffshoreOptions",
    "offshore.bonds.family:OffshoreBonds",
    "offshore.flows.family:CreditLinkedNotes",
    "offshore.flows.family:OffshoreSwaps",
)
"""Imported in turn, until one takes the terms that are met. So the usual ones come first."""

_BY_TERMS = {terms: family for family in FAMILIES for terms in family.terms_types}


def family_of(terms: Terms) -> Family[Any]:
    try:
        return _BY_TERMS[type(terms)]
    except KeyError:
        for name in _ON_DEMAND:
            family = resolve_name(f"apreco.pricers.products.{name}")()
            for kind in family.terms_types:
                _BY_TERMS.setdefault(kind, family)
            if type(terms) in family.terms_types:
                return _BY_TERMS[type(terms)]
        raise


@lru_cache(maxsize=100_000)
def terms_of(instrument: str) -> Terms | None:
    """The terms of an instrument whose id says all, such as `DI1F27`. See also `symbols`."""
    for family in FAMILIES:
        terms: Terms | None = family.terms_of(instrument)
        if terms is not None:
            return terms
    return None
