"""The product families. The engine knows them only through this list."""

from functools import lru_cache
from typing import Any

from apreco.pricers.family import Family
from apreco.pricers.products.credit.family import PrivateCredit, WithoutTerms
from apreco.pricers.products.dollar_bonds.family import DollarLinked
from apreco.pricers.products.equities.appraisals import UnlistedShares
from apreco.pricers.products.equities.bdrs import Bdrs
from apreco.pricers.products.equities.gold import SpotGold
from apreco.pricers.products.equities.loans import StockLoans
from apreco.pricers.products.equities.odd_lots import OddLots
from apreco.pricers.products.equities.quotas import Quotas
from apreco.pricers.products.equities.receipts import SubscriptionReceipts
from apreco.pricers.products.equities.shares import Equities, UnidentifiedSymbols
from apreco.pricers.products.federal_bonds.family import FederalBonds
from apreco.pricers.products.forwards.family import Forwards
from apreco.pricers.products.forwards.loans import Boxes, ForwardSales
from apreco.pricers.products.futures.family import Futures
from apreco.pricers.products.offshore.bonds.family import OffshoreBonds
from apreco.pricers.products.offshore.flows.family import CreditLinkedNotes, OffshoreSwaps
from apreco.pricers.products.offshore.listed import (
    ForeignBalances,
    OffshoreEquities,
    OffshoreFutures,
)
from apreco.pricers.products.offshore.options.family import OffshoreOptions
from apreco.pricers.products.options.family import ListedOptions
from apreco.pricers.products.options.on_indexes import IndexOptions
from apreco.pricers.products.options.without_terms import OptionsWithoutTerms
from apreco.pricers.products.structured.family import (
    Certificates,
    Coes,
    ContractOptions,
    OptionStructures,
)
from apreco.pricers.products.swaps.family import Swaps
from apreco.pricers.products.swaps.scs import ScsContracts
from apreco.schemas.terms import Terms

FAMILIES: tuple[Family[Any], ...] = (
    FederalBonds(),
    DollarLinked(),
    PrivateCredit(),
    WithoutTerms(),
    Futures(),
    Forwards(),
    ForwardSales(),
    Boxes(),
    Equities(),
    OddLots(),
    UnidentifiedSymbols(),
    Bdrs(),
    SubscriptionReceipts(),
    StockLoans(),
    UnlistedShares(),
    Quotas(),
    SpotGold(),
    ListedOptions(),
    IndexOptions(),
    OptionsWithoutTerms(),
    ContractOptions(),
    OptionStructures(),
    Certificates(),
    Coes(),
    Swaps(),
    ScsContracts(),
    OffshoreEquities(),
    ForeignBalances(),
    OffshoreFutures(),
    OffshoreOptions(),
    OffshoreBonds(),
    CreditLinkedNotes(),
    OffshoreSwaps(),
)

_BY_TERMS = {terms: family for family in FAMILIES for terms in family.terms_types}


def family_of(terms: Terms) -> Family[Any]:
    return _BY_TERMS[type(terms)]


@lru_cache(maxsize=100_000)
def terms_of(instrument: str) -> Terms | None:
    """The terms of an instrument whose id says all, such as `DI1F27`. See also `symbols`."""
    for family in FAMILIES:
        terms: Terms | None = family.terms_of(instrument)
        if terms is not None:
            return terms
    return None
