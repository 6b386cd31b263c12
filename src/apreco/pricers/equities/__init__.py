"""Shares and what stands for them: BDRs, receipts, loans, unlisted stakes and funds' quotas."""

from apreco.pricers.equities.spot import Spot as Spot
from apreco.pricers.equities.spot import SpotPrice as SpotPrice
from apreco.pricers.equities.spot import carried_price as carried_price
