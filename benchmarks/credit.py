"""Private credit against SND and ANBIMA.

    python -m benchmarks.credit [DATA]

DATA is the folder of official files, by default that of the tests.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks import debenture_register
from benchmarks.debenture_history import compare_all
from benchmarks.debenture_prices import reprice_all
from tests.conftest import DATA

_LATE = "SND shows the coupon of 2020-07-15 as unpaid on that day"
_BALANCE = "at a payment SND restarts from a balance that is rounded another way for each paper"
_INDEX = "SND's figures fit an IPCA of 3836.38 for 2014-01, and the series has 3836.37"
HISTORY_CAUSES = {
    "AEGP13": f"{_LATE} and the next two",
    "AEGP23": _LATE,
    "AALR12": "renegotiated: the agenda has the later terms for the period from 2020-07-15",
    "AGRU21": f"{_INDEX}; SND also left out the amortisation of 2019-06 for a year",
    "CART22": f"{_INDEX}; SND also took the amortisation of 2015 off without its inflation",
    **dict.fromkeys(("AGRU12", "CHPA11", "CEAD11", "VNTT11"), _BALANCE),
}
PRICE_CAUSES = {
    "AALR12": "renegotiated within a period, so the interest capitalised in 2020 is wrong",
    "PRAS11": "the agenda amortises 1.4706% on 2020-02-17, but its amount paid is 1.4796%",
}
WORST_FROM_BP = 0.1


def report_histories(data: Path) -> None:
    results = compare_all(data)
    print("PU par against SND\nindexer   debentures  all equal   days  equal")
    for indexer in sorted({each.indexer for each in results if each.days}):
        group = [each for each in results if each.indexer == indexer and each.days]
        days, misses = sum(x.days for x in group), sum(len(x.misses) for x in group)
        equal = sum(not each.misses for each in group)
        print(f"{indexer:9} {len(group):10} {equal:10} {days:6} {days - misses:6}")
    for each in results:
        if each.misses:
            worst = max(abs(error) for _, error in each.misses)
            cause = HISTORY_CAUSES.get(each.code, "cause unknown")
            print(
                f"  {each.code}: {len(each.misses)} of {each.days}, by up to {worst:.6f}: {cause}"
            )
    for cause in sorted({each.unusable for each in results if each.unusable}):
        print(f"  not compared, {cause}:", *(x.code for x in results if x.unusable == cause))


def report_prices(data: Path) -> None:
    done, left_out = reprice_all(data)
    print("\nPU from ANBIMA's rate of 2021-04-20, error in bp")
    print("indexer   debentures   median      90%      99%    worst  over 0.1  equal")
    for indexer in sorted({each.indexer for each in done}):
        errors = [each.error_bp for each in done if each.indexer == indexer]
        figures = "".join(f"{each:9.4f}" for each in np.percentile(errors, [50, 90, 99, 100]))
        over = sum(each > WORST_FROM_BP for each in errors)
        print(f"{indexer:9} {len(errors):10}{figures}{over:10}{errors.count(0):7}")
    for each in sorted(done, key=lambda each: -each.error_bp):
        if each.error_bp > WORST_FROM_BP:
            code = each.official.code
            print(f"  {code}: {each.error_bp:.2f}: {PRICE_CAUSES.get(code, 'cause unknown')}")
    for cause, number in Counter(left_out.values()).items():
        print(f"  not repriced, {cause}: {number}")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA
    report_histories(folder)
    report_prices(folder)
    debenture_register.report(folder)
