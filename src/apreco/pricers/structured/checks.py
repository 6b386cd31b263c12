"""What the control agent watches: barriers, and the fit to brokers' structures."""

from apreco.pricers.family import Concern
from apreco.pricers.market import Market
from apreco.pricers.options.checks import Check
from apreco.pricers.structured.surfaces import MOST_MISFIT, StructureFit
from apreco.pricers.structured.touches import Watch


class BarrierTouched(Check, frozen=True):
    """Open on the day of the touch and the next, when a rebate is paid."""

    watch: Watch

    def build(self, market: Market) -> tuple[Concern, ...]:
        watched, instrument = market.get(self.watch), self.watch.instrument
        if not watched.touched_on or watched.touched_on < market.calendar.before(market.date):
            return ()
        message = (
            f"{instrument}: {self.watch.describe(watched)}. Confirm it with the counterparty;"
            " if the price was false, send the terms again with a later start of the barrier."
        )
        return (Concern("barrier_touched", instrument, watched.extreme, watched.level, message),)


class StructureMisfit(Check, frozen=True):
    fit: StructureFit

    def build(self, market: Market) -> tuple[Concern, ...]:
        if (found := market.get(self.fit)) is None:
            return ()
        error, structure = max(zip(map(abs, found[0].errors), found[1], strict=True))
        if error <= MOST_MISFIT:
            return ()
        message = (
            f"no smile to {self.fit.expiry} gives the brokers' prices: {structure} is off by"
            f" {100 * error:.3g}% of an at-the-money premium, so the fit is not used"
        )
        observed, limit = round(100 * error, 4), 100 * MOST_MISFIT
        return (Concern("structure_misfit", structure, observed, limit, message),)
