"""An offshore option's inputs for Black's model, and the smile that quoted options imply."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np

from apreco.pricers.market import Listed, Market, Missing, Need, corporate_actions
from apreco.pricers.market.forwards import Asset, Forward, ForwardOf
from apreco.pricers.market.options.surfaces import FreshSmile, section_on_forward
from apreco.pricers.models import smile, vanilla_options
from apreco.pricers.models.black import Contracts
from apreco.pricers.models.surface import Section
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.options.assets import OptionTerms
from apreco.schemas.terms.offshore import ExchangeOption, OffshoreOption

Option = Listed[OptionTerms]


def shares_per_share(option: Option, since: date | None, market: Market) -> float:
    """What splits and bonuses have made of one share. Dividends change no strike abroad."""
    if not isinstance(option.terms, OffshoreOption):
        return 1.0
    return corporate_actions.shares_per_share(option.terms.underlying, since, market)


def strike_of(option: Option, market: Market) -> float:
    return option.terms.strike / shares_per_share(option, option.since, market)


def kinds_of(terms: OptionTerms) -> tuple[float, bool, bool]:
    """Its sign, whether it is on a share, and whether it is American."""
    is_american = isinstance(terms, OffshoreOption) and terms.style == "american"
    return 1.0 if terms.right == "call" else -1.0, isinstance(terms, OffshoreOption), is_american


def contracts_of(
    kinds: Sequence[tuple[float, bool, bool]], strikes: Sequence[float], forwards: Sequence[Forward]
) -> Contracts:
    """A share enters at its prepaid forward, which is its spot less the dividends to come."""
    sign, on_share, american = np.array(kinds).T
    price, discount, years = np.array([each[1:4] for each in forwards]).T
    rate = -np.log(discount) / np.where(years > 0, years, 1.0)
    spot = np.where(on_share > 0, price * discount, price)
    return Contracts(sign, spot, np.array(strikes), years, rate, on_share == 0, american > 0)


def options_on(symbol: str, expiry: date | None) -> Hashable:
    return ("offshore option", symbol, expiry)


class _QuotedSmile(Need[FreshSmile | None], frozen=True):
    """One expiry's smile from the mids of its options that are out of the money."""

    asset: Asset
    expiry: date

    def build(self, market: Market) -> FreshSmile | None:
        mids = []
        for member in market.members(options_on(self.asset.symbol, self.expiry)):
            assert isinstance(member.terms, ExchangeOption)
            with suppress(Missing):
                option: Option = Listed(member.id, member.terms, member.since)
                mids.append((option, quotes.mid(member.id, market)))
        if not mids:
            return None
        now = market.get(ForwardOf(self.asset, self.expiry))
        # A premium goes with the spot of its own moment.
        then = (
            None if q.closing else market.price_near(self.asset.symbol, q.stamp) for _, q in mids
        )
        forwards = [now._replace(price=now.price * (spot or now.spot) / now.spot) for spot in then]
        strikes = [strike_of(option, market) for option, _ in mids]
        contracts = contracts_of([kinds_of(option.terms) for option, _ in mids], strikes, forwards)
        vols = vanilla_options.implied_vol(contracts, np.array([mid.value for _, mid in mids])).vol
        usable = np.isfinite(vols)
        out_of_the_money = usable & (contracts.sign * (contracts.strike - now.price) >= 0)
        chosen = np.flatnonzero(out_of_the_money if out_of_the_money.any() else usable).tolist()
        if not chosen:
            return None
        points = (smile.Point(math.log(strikes[n] / now.price), float(vols[n])) for n in chosen)
        return smile.fitted(now.years, points), max(mids[n][1].fresh_until for n in chosen)

    def describe(self, value: FreshSmile | None) -> str:
        count = len(value[0].points) if value else "no"
        return f"smile of {self.asset.symbol} to {self.expiry}: {count} strikes"


class ImpliedSection(Need[tuple[str, Section]], frozen=True):
    """Like a `Surface`, from the bids and asks of the other options on the underlying."""

    asset: Asset
    expiry: date

    def build(self, market: Market) -> tuple[str, Section]:
        members = market.members(options_on(self.asset.symbol, None))
        days = {each.terms.expiry for each in members if isinstance(each.terms, ExchangeOption)}
        forward = market.get(ForwardOf(self.asset, self.expiry))
        coming = sorted(day for day in days if day > market.date)
        smile_of = partial(_QuotedSmile, self.asset)
        if not (section := section_on_forward(forward, self.expiry, coming, smile_of, market)):
            raise Missing(f"no bid and ask of an option on {self.asset.symbol} gives a volatility")
        return "smile", section

    def describe(self, value: tuple[str, Section]) -> str:
        return f"volatility of {self.asset.symbol} to {self.expiry}: from quoted options"
