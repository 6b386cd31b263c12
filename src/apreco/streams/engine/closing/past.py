"""After a close: folding the past, with what the day's listing knows of terms."""

from collections.abc import Container, Iterable
from itertools import chain, filterfalse
from typing import cast

from apreco.pricers import registry
from apreco.schemas.events import Instrument, Position, Provision, Registered
from apreco.schemas.terms import OptionWithoutTerms
from apreco.streams.engine.inputs import folding
from apreco.streams.engine.inputs.folding import Folded, Folding, Kind
from apreco.streams.engine.inputs.positions import is_cash
from apreco.streams.engine.pricing.day_market import DayMarket


def fold_past(market: DayMarket, before: Folded, quoted: Iterable[Container[str]]) -> Folded:
    """Debt with an issuer is never forgotten: its default may be declared at any time."""
    reference, listing, carry = market.reference, market.listing, market.carry
    in_use = *quoted, carry.closes, carry.memories, carry.holdings, reference.subjects(Provision)
    expired = {}
    named = chain(reference.subjects(Instrument), reference.subjects(Position))
    unlisted = set(filterfalse(listing.book.__contains__, named))
    for name in unlisted if len(unlisted) > folding.KEPT_WHOLE else ():
        if (listed := listing.terms(name)) and not any(name in each for each in in_use):
            last_day = listing.last_day(listed.terms)
            if last_day < market.date and not registry.family_of(listed.terms).issuer(listed):
                expired[name] = last_day

    def kind_of(name: str) -> Kind:
        if not (listed := listing.terms(name)):
            return Kind(None, is_final=is_cash(name))
        terms = listed.terms
        may_change = name in reference.subjects(Instrument) or type(terms) is OptionWithoutTerms
        return Kind(registry.family_of(terms).underlying(terms), is_final=not may_change)

    if reference.subjects(Registered):
        _forget_old_registers(market)
    return Folding(reference, before, market.since).run(expired, kind_of)


def _forget_old_registers(market: DayMarket) -> None:
    """Keep what the last close and later days can use. Of a paper not held, not for ever."""
    from apreco.pricers.products.credit.register import still_of_use

    reference, since = market.reference, market.since
    for name in list(reference.subjects(Registered)):
        entries = reference.history(Registered, name)
        is_held = name in reference.subjects(Position) or name in market.listing.book
        kept = still_of_use([cast(Registered, each.event) for each in entries], since, is_held)
        if len(kept) < len(entries):
            reference.replace(Registered, name, [each for each in entries if each.event in kept])
