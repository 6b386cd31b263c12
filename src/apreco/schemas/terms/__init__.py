"""What an instrument is. The JSON field `kind` selects the class."""

from apreco.schemas.terms.credit import Credit as Credit
from apreco.schemas.terms.credit import CreditWithoutTerms as CreditWithoutTerms
from apreco.schemas.terms.equities import Equity as Equity
from apreco.schemas.terms.equities import EquityOption as EquityOption
from apreco.schemas.terms.equities import IndexOption as IndexOption
from apreco.schemas.terms.federal import COUPON_BONDS as COUPON_BONDS
from apreco.schemas.terms.federal import BondType as BondType
from apreco.schemas.terms.federal import FederalBond as FederalBond
from apreco.schemas.terms.futures import Future as Future

# fmt: off
Terms = (
    FederalBond
    | Credit
    | CreditWithoutTerms
    | Future
    | Equity
    | EquityOption
    | IndexOption
)
# fmt: on
