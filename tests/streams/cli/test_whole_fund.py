"""A synthetic multi-asset fund, closed on the official files of 2021-04-23."""

import csv
import json
from decimal import ROUND_DOWN, Decimal

DAY = "2021-04-23"
BONDS = (
    "LTN-2024-01-01",
    "NTN-F-2027-01-01",
    "LFT-2025-03-01",
    "NTN-B-2035-05-15",
    "NTN-C-2031-01-01",
)
# As printed in B3's price report and index report.
PRICES = {
    "PETR4": "23.69", "VALE3": "107.99", "BOVA11": "115.97", "HGLG11": "171.91",
    "A1DI34": "439.43", "OZ1D": "310.518",
}  # fmt: skip
ADJUSTMENTS = {"DI1F23": "62.67", "DOLK21": "1309.25", "INDM21": "1100", "BGIK21": "280.5"}
START, END = "2021-03-01", "2021-10-01"
CALL = {
    "kind": "flexible_option",
    "underlying": "IBOV",
    "right": "call",
    "strike": 125e3,
    "expiry": END,
}
LIFE = {"start": START, "maturity": END}
TERMS = {
    "HGLG11": {"kind": "quota", "product": "FII"},
    "AAPL34": {"kind": "bdr", "underlying": "AAPL", "ratio": 0.1},
    "PETR9": {"kind": "subscription_receipt", "underlying": "PETR4"},
    "LOAN": {"kind": "stock_loan", "underlying": "VALE3", "price": 98.5, "rate": 1.5, **LIFE},
    "ALFA": {"kind": "unlisted_share"},
    "FIP": {"kind": "quota", "product": "FIP", "method": "equity_method"},
    "CDB": {"kind": "credit", "indexer": "CDI", "percent": 110, "face": 1000, **LIFE},
    "LF": {"kind": "credit", "indexer": "IPCA", "rate": 3.5, "face": 1000, **LIFE},
    "CALL": CALL | {"kind": "equity_option", "underlying": "PETR4", "strike": 24},
    "FLEX": CALL,
    "FX-PUT": {"kind": "fx_option", "right": "put", "strike": 5.4, "expiry": END},
    "COE": {
        "kind": "coe", "principal": 1000, "expiry": END, "issuer": {"spread": 0.8},
        "legs": [{"quantity": 0.004, "option": CALL}],
    },
    "SWAP": {
        "kind": "swap", "notional": 1e6, **LIFE,
        "receive": {"indexer": "PRE", "rate": 4.5}, "pay": {"indexer": "CDI"},
    },
    "TERMO": {"kind": "equity_forward", "underlying": "PETR4", "price": 23, **LIFE},
    "NDF": {"kind": "currency_forward", "currency": "USD", "price": 5.4, "maturity": END},
    "BOX": {"kind": "box", "low_strike": 10, "high_strike": 110, "maturity": END, "percent": 102},
}  # fmt: skip
QUOTES = [
    ("CDB", "percent", 112), ("LF", "rate", 2.1), ("CALL", "vol", 42), ("FLEX", "vol", 24),
    ("FX-PUT", "vol", 18), ("COE", "vol", 24),
]  # fmt: skip
RECORDS = {"APPRAISAL:ALFA": 12.5, "BOOK_VALUE:FIP": 1043.2187, "QUOTA:11222333000181": 2.34567891}
DEBENTURE = "BRML17"


def write_inputs(folder, official_bonds):
    """The bonds' rates are ANBIMA's. The book, its terms and the other quotes are synthetic."""
    quotes = [*QUOTES, *((name, "rate", float(official_bonds[name]["rate"])) for name in BONDS)]
    events = [{"type": "instrument", "id": name, "terms": terms} for name, terms in TERMS.items()]
    events += [
        {"type": "quote", "time": f"{DAY}T18:00:00-03:00", "closing": True}
        | {"symbol": symbol, "field": field, "value": value}
        for symbol, field, value in quotes
    ]
    events += [{"type": "fixing", "series": s, "date": DAY, "value": x} for s, x in RECORDS.items()]
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    names = dict.fromkeys([*BONDS, *PRICES, *ADJUSTMENTS, *TERMS, DEBENTURE, "11222333000181"])
    book = {name: Decimal(137 + 61 * number) for number, name in enumerate(names)}
    book |= {"VALE3": Decimal(-2500), "DOLK21": Decimal(-15), "SWAP": Decimal(1)}
    book |= {"11222333000181": Decimal("10432.12345678"), "BRL": Decimal("250000.37")}
    lines = (f"MULTI,{name},{quantity},{DAY}\n" for name, quantity in book.items())
    (folder / "book.csv").write_text("fund,instrument,quantity,date\n" + "".join(lines))
    return book


def test_a_multi_asset_fund_is_the_sum_of_its_positions_each_cut_to_cents(jsonl, data, tmp_path):
    with (data / "expected/federal_bonds.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["date"] == DAY]
    bonds = {f"{row['kind']}-{row['maturity']}": row for row in rows}
    book = write_inputs(tmp_path, bonds)
    files = (
        "b3/bvbg086/PR210423.zip",
        "b3/bvbg087/IR210423.zip",
        "anbima/db/db210420.txt",
        "series",
    )
    closed = jsonl("close", *(data / name for name in files), "events.jsonl", "book.csv")

    marks, fund = closed.of("mark"), closed.of("valuation", "fund")["MULTI"]
    assert {
        name: row["reason"] for name, row in closed.of("unpriced").items() if name in book
    } == {}
    known = PRICES | ADJUSTMENTS | {name: bonds[name]["pu"] for name in BONDS}
    known |= {"BRL": "1", "AAPL34": "74.21", "PETR9": PRICES["PETR4"]}
    known |= {series.partition(":")[2]: str(value) for series, value in RECORDS.items()}
    # What a model prices has no official figure: its own tests check that mark.
    values = {
        name: (Decimal(known.get(name) or str(marks[name]["pu"])) * quantity).quantize(
            Decimal("0.01"), ROUND_DOWN
        )
        for name, quantity in book.items()
    }
    assert {
        name: Decimal(str(row["value"])) for name, row in closed.of("holding").items()
    } == values
    assert (Decimal(str(fund["value"])), fund["unpriced"]) == (sum(values.values()), 0)
    assert (fund["date"], len(values)) == (DAY, 33)
