"""An event of every kind that a sheet can give, as JSON. All are synthetic."""
# ruff: noqa: E501

from apreco.schemas.codec import validated

DAY, END = "2026-02-06", "2027-01-04"
NOON, START, CLOSE = (f"{DAY}T{clock}:00-03:00" for clock in ("12:30", "00:00", "18:00"))
TERM = {"start": DAY, "maturity": END}
CALL = {"right": "call", "strike": 30.125, "expiry": END}
SHARE, ABROAD = {"underlying": "PETR4"}, {"currency": "USD"}
LISTED = {**ABROAD, "exchange": "XNYS", "multiplier": 50}
BARRIER = {"kind": "up_and_out", "level": 40, "start": NOON, "initial": 31}
RISK = {"spread": 0.03, "spread_curve": "BANK", "name": "Banco Ação"}
LEGS = [
    {"quantity": 2, "option": {"kind": "flexible_option", **SHARE, **CALL, "barrier": BARRIER}},
    {"quantity": -1.5, "option": {"kind": "fx_option", **CALL, "per": 1000}},
    {"quantity": 1, "option": {"kind": "di1_option", **CALL, "months": 6}},
]
PAIR = {"currency": "USD", "base": "EUR", "notional": 1e6, "strike": 1.0825}
PAPER = {"face": 1000, **TERM}
SCHEDULE = [
    {"date": "2026-08-06", "event": "capitalisation"},
    {"date": "2026-08-06", "event": "amortisation", "value": 40},
    {"date": "2026-10-06", "event": "call", "value": 0.5},
    {"date": END, "event": "amortisation", "value": 60},
]
PRICE_LEG = {"symbol": "X", "initial": 61.2, "currency": "USD", "initial_fx": 5.37}


def _swap(receive, pay, **others):
    return "swap", {**TERM, "notional": 1e6, "receive": receive, "pay": pay, **others}


# fmt: off
TERMS = [
    ("federal_bond", {"bond": "NTN-B", "maturity": "2035-05-15", "coupon": 6.5}),
    ("dollar_bond", {"bond": "NTN-D", **TERM, "coupon": 12, "base_ptax": 5.3, "spread": -0.5}),
    ("credit", {"indexer": "CDI", **PAPER, "percent": 110, "product": "CDB", "issuer": "=1+1",
                "early_redemption": True, "purchase": {"date": DAY, "percent": 104}}),
    ("credit", {"indexer": "CDI", **PAPER, "percent": 98.5, "rate": -0.25, "decimals": 6,
                "proxy": {"instrument": "P", "premium": 0.01}, "interest_factor": "by_period"}),
    ("credit", {"indexer": "IPCA", **PAPER, "rate": 6.125, "product": "DEBENTURE", "lag": 2,
                "schedule": SCHEDULE, "anniversary": 6, "pro_rata": "calendar", "rating": "AA-",
                "unpublished": "last_change", "purchase": {"date": DAY, "rate": 7},
                "conversion": {**SHARE, "shares": 10, "price": 35, "date": END}}),
    ("credit", {"indexer": "PRE", **PAPER, "rate": 14, "day_count": "actual/360", "units": 5,
                "product": "DPGE", "interest_months": 6, "first_interest": "2026-07-04",
                "amortisation_months": 3, "first_amortisation": "2026-07-04",
                "amortisation_of": "balance", "purchase": {"date": DAY, "spread": 1}}),
    ("credit", {"indexer": "SELIC", "face": 1, "start": DAY, "product": "LFSC", "interest_months": 6}),
    ("credit_without_terms", {"indexer": "IPCA"}),
    ("registered_credit", {"indexer": "CDI", **PAPER, "rate": 1.2, "schedule": SCHEDULE,
                           "nominal": {"date": DAY, "value": 990}, "is_conjecture": True}),
    ("future", {"contract": "XYZ", "year": 2027, "month": 1, "expiry": END, "point_value": 0.2,
                "point_in": "PTAX", **SHARE}),
    ("box", {"low_strike": 10, "high_strike": 20, "maturity": END, "percent": 102}),
    ("commodity_forward", {"forward": "CLZ26", "price": 61.2, "maturity": END, "quoted_in": "USD"}),
    ("currency_forward", {**ABROAD, "price": 5.625, "maturity": END, "fixing": "2026-12-30"}),
    ("equity_forward", {**SHARE, "price": 33, **TERM, "indexed_to": "USD"}),
    ("equity_forward_sale", {**SHARE, "spot_price": 31, "price": 35, **TERM, "shares": 1000}),
    ("equity", {}), ("gold", {}), ("unidentified", {}), ("odd_lot", SHARE),
    ("bdr", {"underlying": "AAPL", "ratio": 0.05, "sponsored": True}),
    ("quota", {"product": "FIP", "cnpj": "07593972000186", "quota": "monthly", "method": "quota"}),
    ("stock_loan", {**SHARE, "price": 31, "rate": 0.05, **TERM}),
    ("subscription_receipt", SHARE),
    ("unlisted_share", {"method": "equity_method", "issuer": "Companhia"}),
    ("equity_option", {**SHARE, **CALL}),
    ("equity_option", {**SHARE, **CALL, "right": "put", "style": "american", "received_free": True}),
    ("index_option", {"underlying": "IBOV", **CALL, "future": "INDG27", "multiplier": 0.01}),
    ("option_without_terms", {"multiplier": 50}),
    ("subscription_right", {**SHARE, **CALL, "to": "other", "style": "american"}),
    ("crypto", ABROAD), ("foreign_cash", {"currency": "EUR"}),
    ("offshore_margined_option", {**LISTED, "expiry": END}),
    ("offshore_equity", {**LISTED, "issuer": "Company"}),
    ("offshore_future", {**LISTED, "expiry": END}),
    ("offshore_future_option", {**LISTED, **SHARE, **CALL}),
    ("offshore_fx_option", {**PAIR, "right": "put", "expiry": END, "calendar": "USGS+ECB"}),
    ("offshore_option", {**LISTED, **SHARE, **CALL, "dividend_yield": 1.4, "curve": "SOFR"}),
    ("cds", {**ABROAD, **TERM, "notional": 1e7, "protection": "sold", "reference": "BRAZIL",
             "spread": 1, "recovery": 25}),
    ("credit_linked_note", {**ABROAD, **PAPER, "coupon": 5, "issuer_spread": 1, "months": 3,
                            "options": [{**SHARE, "exchange": "XNYS", **CALL, "quantity": -2,
                                         "barrier": {**BARRIER, "start": START}}]}),
    ("offshore_bond", {**ABROAD, **PAPER, "type": "global", "coupon": 4.875, "quoted_in": "rate",
                       "day_count": "actual/actual", "amortisations": [["2026-07-04", 25]]}),
    ("offshore_deposit", {**ABROAD, **PAPER, "rate": 4, "reference": "T", "reference_yield": 3.5}),
    ("offshore_ndf", {**PAIR, "maturity": END, "fixing": "EURUSD", "fixing_date": "2026-12-30",
                      "settles_in_base": True}),
    ("offshore_swap", {**ABROAD, **TERM, "notional": 1e6, "receive": "floating", "rate": 3.9,
                       "index": "SOFR", "floating": "term", "fixed_months": 6, "fixing_days": 0}),
    ("certificate", {"basket": [["PETR4", 2], ["VALE3", 0.5]], "expiry": END, "counterparty": RISK}),
    ("coe", {"principal": 1000, "expiry": END, "issuer": RISK, "legs": LEGS}),
    ("di1_option", {**CALL, "strike": 13.5, "months": 12, "cap": 15}),
    ("flexible_option", {**SHARE, **CALL, "counterparty": {"spread": 2},
                         "barrier": {**BARRIER, "rebate": 0.5, "rebate_at_expiry": True}}),
    ("future_option", {"future": "BGIV26", **CALL, "multiplier": 330, "tick": 0.01}),
    ("fx_option", {**CALL, "base": "EUR", "currency": "USD"}),
    ("idi_option", {**CALL, "series": "IDI2009"}),
    ("option_structure", {"legs": LEGS}),
    ("warrant", {**SHARE, **CALL, "ratio": 0.1}),
    ("scs", {**TERM, "rate": -4.8, "face": 1000}),
    _swap({"indexer": "PRE", "rate": 14}, {"indexer": "CDI", "percent": 110, "rate": 0.5},
          counterparty=RISK, idi_series="IDI2009"),
    _swap({"indexer": "IPCA", "rate": 7.2, "initial": 7378.94}, {"indexer": "SELIC"}),
    _swap({"indexer": "USD", "rate": -4.8, "floor": 5, "cap": 6.2}, {"indexer": "EUR"}),
    _swap({"indexer": "EQUITY", **PRICE_LEG, "total_return": True}, {"indexer": "PRE"},
          withdrawal="holder"),
    _swap({"indexer": "VOLATILITY", "symbol": "USDBRL", "strike": 14}, {"indexer": "TR"}),
    _swap({"indexer": "IGPM"}, {"indexer": "NOTE", "protected": 95, "options": LEGS}),
    *(_swap({"indexer": x, **PRICE_LEG}, {"indexer": "CDI", "rate": 1.5})
      for x in ("INDEX", "BOND", "FUTURE", "COMMODITY")),
]
DECIDED = {"time": NOON, "author": "desk", "reason": '=SUM(A1); "no market", said the broker'}
OVERRIDE = {"type": "override", **DECIDED, "expiry": END}
DEAL = {"type": "position", "fund": "F", "instrument": "PETR4", "time": CLOSE}
OTHERS = [
    {"type": "instrument", "id": "DATED", "terms": {"kind": "odd_lot", **SHARE}, "time": NOON},
    {"type": "position", "fund": "G", "instrument": "PETR4", "quantity": -15, "time": START},
    {"type": "quote", "time": CLOSE, "symbol": "DI1F27", "field": "rate", "value": 13.741},
    {"type": "quote", "time": NOON, "symbol": "A", "field": "low", "value": 3, "closing": True},
    {"type": "fixing", "series": "CDI", "date": DAY, "value": 14.9, "published": DAY, "time": NOON},
    {**DEAL, "change": -100, "id": "007", "price": 31.25},
    {**DEAL, "instrument": "DI1F27", "change": 5, "id": "8", "rate": 13.7, "time": NOON},
    {"type": "trade", "time": NOON, "symbol": "A", "id": "1", "price": 3, "quantity": 1, "otc": True},
    {"type": "curve", "time": CLOSE, "name": "PRE", "points": [[21, 14.9], [252, 13.125]]},
    {"type": "curve", "time": NOON, "name": "DOL", "points": [[30, -2]], "basis": "linear_360",
     "closing": True, "source": "Vendor"},
    {"type": "curve", "time": CLOSE, "name": "T", "svensson": [0.13, 0.01, -0.02, 0.03, 1.1, 0.4]},
    {"type": "vol_grid", "time": CLOSE, **SHARE, "expiry": END, "points": [[28, 31], [32, 29.5]]},
    {"type": "vol_grid", "time": CLOSE, "underlying": "USDBRL", "expiry": END, "axis": "delta",
     "points": [[25, 15], [50, 14]]},
    {"type": "holiday", "date": "2026-03-03", "calendar": "b3", "time": START},
    {"type": "corporate_action", "id": "1", "symbol": "AAAA3", "ex_date": DAY, "dividend": 0.125,
     "bonus": 0.5, "subscription": 10, "subscription_price": 8, "cum_price": 10, "rights": "AAAA1",
     "becomes": "BBBB3", "spin_off": {"symbol": "CCCC3", "shares": 0.25, "price": 4}},
    {"type": "corporate_action", "id": "2", "symbol": "DDDD3", "ex_date": DAY, "buyout": 9},
    {**OVERRIDE, "instrument": "A", "field": "price", "value": 998.123456},
    {**OVERRIDE, "instrument": "B", "field": "rate", "value": 0.07},
    {**OVERRIDE, "instrument": "C", "field": "net_value", "value": -1500},
    {"type": "approval", "time": NOON, "decision": "0123456789012345", "author": "controller"},
    {"type": "acknowledgement", "time": NOON, "alert": "stale:A", "alert_version": 3,
     "author": "desk", "note": "Seen"},
    {"type": "fund", "id": "F", "quotas": 1234567.12345678, "time": START},
    {"type": "provision", **DECIDED, "percent": 0.5, "issuer": "Companhia", "unpaid_since": DAY},
    {"type": "registered", "id": "A", "as_of": DAY, "facts": {
        "kind": "characteristics", "indexer": "CDI", **PAPER, "rate": 1.1, "standard": False,
        "amortises": "face", "instalment": 50, "nominal": {"date": DAY, "value": 1000}}},
    {"type": "registered", "id": "A", "facts": {"kind": "agenda", "events": [
        {"date": DAY, "event": "interest"},
        {"date": END, "event": "redemption", "value": 100, "of_face": True}]}},
    {"type": "registered", "id": "A", "facts": {"kind": "remuneration", "indexer": "IPCA", "rate": 6}},
]
# fmt: on
EVENTS = [
    *(
        validated({"type": "instrument", "id": f"T{number}", "terms": {"kind": kind, **terms}})
        for number, (kind, terms) in enumerate(TERMS)
    ),
    *map(validated, OTHERS),
]
