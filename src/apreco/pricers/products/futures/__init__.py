"""B3's futures. What other products may ask of one:

terms = future_of("DOLF27")                  # None if the ticker is no future's
expiry_of(terms, market.calendar)            # None if its rule is not known
market.get(PointValue(terms)).reais          # what one point of its price is worth today
market.get(FuturePrice("DOLF27")).price      # quoted or theoretical, as its mark has it
"""

from apreco.pricers.conventions.futures_contracts import expiry_of, future_of
from apreco.pricers.market.futures.points import PointValue
from apreco.pricers.market.futures.prices import FuturePrice

__all__ = ["FuturePrice", "PointValue", "expiry_of", "future_of"]
