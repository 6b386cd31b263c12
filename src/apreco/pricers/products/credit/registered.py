"""Debentures on a register's terms while those hold, and otherwise as debt with no terms."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.family import Basis, Batch, Columns, Due, PresentValues, Rung, Table
from apreco.pricers.market import HAS_NO_TERMS, LastClose, Listed, Market, Missing, Need
from apreco.pricers.products.credit import without_terms
from apreco.pricers.products.credit.block import Papers
from apreco.pricers.products.credit.confirmation import Confirmation, usable
from apreco.pricers.products.credit.evidence import published
from apreco.pricers.products.credit.family import PrivateCredit
from apreco.pricers.products.credit.kept_spreads import RiskFreeMoves
from apreco.pricers.products.credit.model import Paper
from apreco.pricers.products.credit.par import ParOn
from apreco.pricers.products.credit.waterfall import DEBENTURE
from apreco.pricers.products.credit.without_terms import CARRIED, FellDue, PricesWithoutTerms
from apreco.schemas.terms import Credit, RegisteredCredit

_BARE_PRICE = "price_without_terms"
BARE_BASES = (_BARE_PRICE, CARRIED)
"""Those of a row that is priced without its terms."""


def _on_terms(find: Any, listed: Listed[Any], market: Market) -> Basis:
    note = usable(listed.id, listed.terms, market)
    basis: Basis = find(listed, market)
    if note is None or basis.given == "price":
        return basis
    return basis._replace(estimated=sources.in_one_line([note, basis.estimated]))


def _unless_quoted_lately(find: Any, listed: Listed[Any], market: Market) -> Basis:
    """The issue's own terms would put a paper back at par, whatever it was last worth."""
    if sources.quoted_close(listed.id, market):
        raise Missing
    return _on_terms(find, listed, market)


def _on_no_terms(rung: Rung[Any], listed: Listed[Any], market: Market) -> Basis:
    """The rungs before have said why the terms did not serve."""
    try:
        basis = rung.find(listed, market)
    except FellDue:
        raise
    except Missing:
        raise Missing from None
    return basis._replace(given=_BARE_PRICE) if basis.given == "price" else basis


*_MARKET_RUNGS, _AT_ISSUE = DEBENTURE
_WATERFALL = (
    *(rung._replace(find=partial(_on_terms, rung.find)) for rung in _MARKET_RUNGS),
    _AT_ISSUE._replace(find=partial(_unless_quoted_lately, _AT_ISSUE.find)),
    *(rung._replace(find=partial(_on_no_terms, rung)) for rung in without_terms.RUNGS),
)


def _has_terms(listed: Listed[Any], market: Market) -> bool:
    with suppress(Missing):
        usable(listed.id, listed.terms, market)
        return True
    return False


def _shown_by_the_pu(dues: Sequence[Due], listed: Listed[Any], market: Market) -> list[Due]:
    """Unusable terms give no amount. But a PU that falls on one of their dates shows a payment."""
    last, pu = market.last_close(listed.id), published(listed.id, "price", market)
    if last is None or pu is None or pu >= last.pu:
        return []
    reason = "its PU fell on a payment date of the register, whose terms cannot be used"
    return [dues[0]._replace(amount=None, reason=reason)]


class _RegisteredPapers(Papers):
    def __init__(self, papers: Sequence[Paper], market: Market) -> None:
        super().__init__(papers, market)
        self._bare = PricesWithoutTerms(papers, market)
        self._closed_bare = sources.closed_figures(papers, HAS_NO_TERMS, market) == 1

    def price(self, batch: Batch, market: Market) -> Columns:
        price = self._bare.price if batch.given in BARE_BASES else super().price
        return price(batch, market)

    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given in BARE_BASES:
            return self._bare.describe(batch, priced, market)
        figures = super().describe(batch, priced, market)
        if batch.given == "price" and (unsolved := np.isnan(figures["duration"])).any():
            # With no curve or index to solve on, the published figures stand.
            part = Batch(_BARE_PRICE, batch.rows[unsolved], batch.values[unsolved])
            for name, values in self._bare.describe(part, {"pu": part.values}, market).items():
                figures[name][unsolved] = values
        return figures

    def touched_by(self, need: Need[Any], old: Any, new: Any) -> Ints | None:
        return None if isinstance(need, RiskFreeMoves) else super().touched_by(need, old, new)

    def keep(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        if batch.given in BARE_BASES:
            return self._bare.keep(batch, priced, market)
        return {HAS_NO_TERMS: np.zeros(len(batch.rows))}

    def carried(self, rows: Ints, market: Market) -> Floats:
        on_terms = super().carried(rows, market)
        return np.where(self._closed_bare[rows], self._bare.carried(rows, market), on_terms)

    def present_values(self, batch: Batch, market: Market) -> PresentValues | None:
        is_known = all(_has_terms(self._papers[row], market) for row in batch.rows.tolist())
        return super().present_values(batch, market) if is_known else None

    def working(self, batch: Batch, market: Market) -> Table:
        return [] if batch.given in BARE_BASES else super().working(batch, market)

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        is_bare = batch.given in BARE_BASES or self._closed_bare[batch.rows[0]]
        return {} if is_bare else super().attribute(batch, last, market)


class RegisteredDebentures(PrivateCredit):
    terms_types = (RegisteredCredit,)
    resolve = _RegisteredPapers

    def waterfall(self, terms: Credit) -> Sequence[Rung[Credit]]:
        return _WATERFALL

    def basis(self, listed: Paper, field: str, value: float, market: Market) -> Basis:
        if field == "price" and not _has_terms(listed, market):
            return Basis(_BARE_PRICE, value)
        on_terms = super().basis
        return _on_terms(lambda paper, on: on_terms(paper, field, value, on), listed, market)

    def groups(self, listed: Paper) -> Sequence[Hashable]:
        """Terms that may be wrong must not set the spread of the issuer's other paper."""
        return ()

    def remember(self, listed: Listed[Any], market: Market) -> dict[str, float]:
        verdict = Confirmation(listed.id, listed.terms).to_remember(market)
        if _has_terms(listed, market):
            return verdict | super().remember(listed, market)
        return verdict | without_terms.rate_to_remember(listed.id, market)

    def payments(self, listed: Listed[Any], since: date, market: Market) -> Sequence[Due]:
        dues = super().payments(listed, since, market)
        if not dues:
            return ()
        if not _has_terms(listed, market):
            return _shown_by_the_pu(dues, listed, market)
        par = sources.if_known(ParOn(listed.terms, market.date), market)
        if par and par.is_restated and listed.terms.nominal.date > since:
            reason = "the register shows the principal only after it: give an earlier day's too"
            return [due._replace(amount=None, reason=reason) for due in dues]
        return dues
