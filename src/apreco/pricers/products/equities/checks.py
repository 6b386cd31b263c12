"""What a corporate action leaves for the book to state."""

from apreco.pricers.family import Check, Concern
from apreco.pricers.market import Market, corporate_actions
from apreco.pricers.market.spot import successors


class ActionsToBook(Check, frozen=True):
    """An action changes the quantity of a position, and never opens one in another instrument."""

    symbol: str

    def build(self, market: Market) -> tuple[Concern, ...]:
        symbol, concerns = self.symbol, []
        eve = market.calendar.before(market.date)
        offers = [a for a in corporate_actions.after(market.actions(symbol), eve) if a.subscription]
        for offer in offers[-1:]:
            worth = round(corporate_actions.right_value(offer), 6)
            message = (
                f"{symbol} went ex on {offer.ex_date} a subscription of {offer.subscription:g}% at "
                f"{offer.subscription_price:g}, worth {worth:.6g} a share. Check that its holders "
                "have a position in the rights."
            )
            concerns.append(Concern("subscription_rights", symbol, worth, None, message))
        if tickers := list(successors(symbol, market)):
            message = (
                f"{symbol} has become {tickers[-1]}, whose price it takes but whose dividends it "
                "does not receive. State the positions under the new ticker."
            )
            concerns.append(Concern("ticker_changed", symbol, None, None, message))
        return tuple(concerns)
