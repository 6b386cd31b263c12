"""Events in. The JSON field `type` selects the class. Rates and volatilities are in %."""

from typing import NamedTuple

from apreco.schemas.events.commands import Acknowledgement as Acknowledgement
from apreco.schemas.events.commands import CloseCommand as CloseCommand
from apreco.schemas.events.commands import Reopening as Reopening
from apreco.schemas.events.market import Clock as Clock
from apreco.schemas.events.market import Curve as Curve
from apreco.schemas.events.market import MarketEvent as MarketEvent
from apreco.schemas.events.market import Quote as Quote
from apreco.schemas.events.market import QuoteField as QuoteField
from apreco.schemas.events.market import Trade as Trade
from apreco.schemas.events.market import VolGrid as VolGrid
from apreco.schemas.events.reference import Approval as Approval
from apreco.schemas.events.reference import CorporateAction as CorporateAction
from apreco.schemas.events.reference import Fixing as Fixing
from apreco.schemas.events.reference import Fund as Fund
from apreco.schemas.events.reference import Holiday as Holiday
from apreco.schemas.events.reference import Instrument as Instrument
from apreco.schemas.events.reference import Lot as Lot
from apreco.schemas.events.reference import Override as Override
from apreco.schemas.events.reference import PolicyChange as PolicyChange
from apreco.schemas.events.reference import Position as Position
from apreco.schemas.events.reference import Provision as Provision
from apreco.schemas.events.reference import ReferenceEvent as ReferenceEvent
from apreco.schemas.events.reference import SpinOff as SpinOff
from apreco.schemas.events.registers import Registered as Registered

Event = MarketEvent | ReferenceEvent | Acknowledgement

Origin = tuple[str, int]
"""Where an event was read: a file and line, or `topic/partition` and offset."""


class Entry(NamedTuple):
    event: Event
    origin: Origin
