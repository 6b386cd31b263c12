"""Each fund's sensitivities and scenarios, from the day's own kernels on a shocked market.

Shared market data is moved, and what rests on it is built again. The date, each instrument's
source, the fixings and the inflation that has accrued all stay. A quote cannot be read from a
curve, so it keeps what is its own:

- A bond's or a future's rate, or a bond's PU, keeps its spread. Each payment's rate moves point
  for point with its curve and its credit spread, so no curve is needed.
- Paper in % of CDI keeps its percent. PRE moves its projected payments, and CREDIT moves the
  percent by what the points are worth.
- Debt with no terms keeps its published duration, and moves as one payment would.
- An option keeps the volatility of its strike. A spot that is shocked past a barrier touches it.
  A dollar option's forward is by interest parity, since B3's closing one is rounded.
- A future on a spot or a currency keeps its basis, and a BDR its ratio to the share abroad.

The change for 1% or 1 point is that of a full repricing. The change for 1 bp is the slope between
-10 bp and +10 bp, because official PUs are cut at a few decimals. A tenor's shock moves its zero
rate and fades in a straight line to the tenor on each side, so the tenors add up to a parallel one.

CREDIT covers private paper, bonds abroad other than Treasuries, CDS and counterparties. A future
with no spot is shocked by its contract, as in `BGI=+5%`, and a swap's own quoted volatility by the
swap's name. A provision takes its share of a holding's risk.

A valuation's `dv01` is minus the sum of the curves' rows, its `spread_dv01` minus that of CREDIT
and LFT_SPREAD, and its `delta` a hundred times that of symbols and currencies, but for gamma.
`dv01` leaves out a swap's clauses, and for a swap abroad its basis point is of a continuous rate.
"""

from apreco.streams.engine.risk.funds_risk import FundsRisk

__all__ = ["FundsRisk"]
