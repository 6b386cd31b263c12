"""What the control agent watches: barriers, and the fit to brokers' structures."""

from apreco.pricers.family import Check, Concern
from apreco.pricers.market import Market
from apreco.pricers.market.options.surfaces import MOST_MISFIT, StructureFit
from apreco.pricers.market.options.touches import Watch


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
        fit, structures = found
        if fit.misfit <= MOST_MISFIT:
            return ()
        _, worst = max(zip(map(abs, fit.errors), structures, strict=True))
        message = (
            f"no smile free of arbitrage gives the brokers' prices of {', '.join(structures)}:"
            f" the best errs by {100 * fit.misfit:.3g}% of an at-the-money premium and is not used"
        )
        observed, limit = round(100 * fit.misfit, 4), 100 * MOST_MISFIT
        return (Concern("structure_misfit", worst, observed, limit, message),)
