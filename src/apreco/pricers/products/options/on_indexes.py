"""Index options: the premium is in points, and a contract's value and Greeks are in reais."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.family import Batch, Columns, Due
from apreco.pricers.market import Market
from apreco.pricers.market.options.inputs import Option
from apreco.pricers.models.black import PU_DECIMALS
from apreco.pricers.products.options.block import OptionBlock
from apreco.pricers.products.options.family import ListedOptions
from apreco.schemas.terms import IndexOption

_GREEKS = ("delta", "gamma", "vega", "theta", "rho", "dv01")


def _point(option: Option) -> float:
    assert isinstance(option.terms, IndexOption)
    return option.terms.multiplier or 1.0


class _InPoints(OptionBlock):
    def __init__(self, options: Sequence[Option], market: Market) -> None:
        super().__init__(options, market)
        self._point = np.array([_point(option) for option in options])

    def price(self, batch: Batch, market: Market) -> Columns:
        columns, point = super().price(batch, market), self._point[batch.rows]
        columns |= {x: round_half_up(columns[x] * point, 10) for x in _GREEKS if x in columns}
        return columns | {"contract_value": round_half_up(columns["pu"] * point, PU_DECIMALS)}


class IndexOptions(ListedOptions):
    terms_types = (IndexOption,)
    value_field = "contract_value"
    resolve = _InPoints

    def payments(self, listed: Option, since: date, market: Market) -> Sequence[Due]:
        return [
            due._replace(amount=due.amount and round(due.amount * _point(listed), PU_DECIMALS))
            for due in super().payments(listed, since, market)
        ]
