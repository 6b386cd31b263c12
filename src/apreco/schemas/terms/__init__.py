"""What an instrument is. The JSON field `kind` selects the class."""

from apreco.schemas.terms.credit import Credit as Credit
from apreco.schemas.terms.credit import CreditWithoutTerms as CreditWithoutTerms
from apreco.schemas.terms.credit import RegisteredCredit as RegisteredCredit
from apreco.schemas.terms.dollar_bonds import DollarBond as DollarBond
from apreco.schemas.terms.equities import Equity as Equity
from apreco.schemas.terms.equities import EquityOption as EquityOption
from apreco.schemas.terms.equities import Gold as Gold
from apreco.schemas.terms.equities import IndexOption as IndexOption
from apreco.schemas.terms.equities import OddLot as OddLot
from apreco.schemas.terms.equities import OptionWithoutTerms as OptionWithoutTerms
from apreco.schemas.terms.equities import SubscriptionRight as SubscriptionRight
from apreco.schemas.terms.equities import Unidentified as Unidentified
from apreco.schemas.terms.federal import COUPON_BONDS as COUPON_BONDS
from apreco.schemas.terms.federal import BondType as BondType
from apreco.schemas.terms.federal import FederalBond as FederalBond
from apreco.schemas.terms.forwards import Box as Box
from apreco.schemas.terms.forwards import CommodityForward as CommodityForward
from apreco.schemas.terms.forwards import CurrencyForward as CurrencyForward
from apreco.schemas.terms.forwards import EquityForward as EquityForward
from apreco.schemas.terms.forwards import EquityForwardSale as EquityForwardSale
from apreco.schemas.terms.futures import Future as Future
from apreco.schemas.terms.offshore import Crypto as Crypto
from apreco.schemas.terms.offshore import ForeignCash as ForeignCash
from apreco.schemas.terms.offshore import MarginedOption as MarginedOption
from apreco.schemas.terms.offshore import OffshoreEquity as OffshoreEquity
from apreco.schemas.terms.offshore import OffshoreFuture as OffshoreFuture
from apreco.schemas.terms.offshore import OffshoreFutureOption as OffshoreFutureOption
from apreco.schemas.terms.offshore import OffshoreFxOption as OffshoreFxOption
from apreco.schemas.terms.offshore import OffshoreOption as OffshoreOption
from apreco.schemas.terms.offshore_rates import Cds as Cds
from apreco.schemas.terms.offshore_rates import CreditLinkedNote as CreditLinkedNote
from apreco.schemas.terms.offshore_rates import OffshoreBond as OffshoreBond
from apreco.schemas.terms.offshore_rates import OffshoreDeposit as OffshoreDeposit
from apreco.schemas.terms.offshore_rates import OffshoreNdf as OffshoreNdf
from apreco.schemas.terms.offshore_rates import OffshoreSwap as OffshoreSwap
from apreco.schemas.terms.stakes import Bdr as Bdr
from apreco.schemas.terms.stakes import Quota as Quota
from apreco.schemas.terms.stakes import StockLoan as StockLoan
from apreco.schemas.terms.stakes import SubscriptionReceipt as SubscriptionReceipt
from apreco.schemas.terms.stakes import UnlistedShare as UnlistedShare
from apreco.schemas.terms.structured import Certificate as Certificate
from apreco.schemas.terms.structured import Coe as Coe
from apreco.schemas.terms.structured import Di1Option as Di1Option
from apreco.schemas.terms.structured import FlexibleOption as FlexibleOption
from apreco.schemas.terms.structured import FutureOption as FutureOption
from apreco.schemas.terms.structured import FxOption as FxOption
from apreco.schemas.terms.structured import IdiOption as IdiOption
from apreco.schemas.terms.structured import OptionStructure as OptionStructure
from apreco.schemas.terms.structured import Warrant as Warrant
from apreco.schemas.terms.swaps import Scs as Scs
from apreco.schemas.terms.swaps import Swap as Swap

# fmt: off
Terms = (
    FederalBond
    | DollarBond
    | Credit
    | CreditWithoutTerms
    | RegisteredCredit
    | Future
    | Box
    | CommodityForward
    | CurrencyForward
    | EquityForward
    | EquityForwardSale
    | Equity
    | Gold
    | OddLot
    | Unidentified
    | Bdr
    | Quota
    | StockLoan
    | SubscriptionReceipt
    | UnlistedShare
    | EquityOption
    | IndexOption
    | OptionWithoutTerms
    | SubscriptionRight
    | Crypto
    | ForeignCash
    | MarginedOption
    | OffshoreEquity
    | OffshoreFuture
    | OffshoreFutureOption
    | OffshoreFxOption
    | OffshoreOption
    | Cds
    | CreditLinkedNote
    | OffshoreBond
    | OffshoreDeposit
    | OffshoreNdf
    | OffshoreSwap
    | Certificate
    | Coe
    | Di1Option
    | FlexibleOption
    | FutureOption
    | FxOption
    | IdiOption
    | OptionStructure
    | Warrant
    | Swap
    | Scs
)
# fmt: on
