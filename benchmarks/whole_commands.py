"""What a user waits for: whole commands, from starting Python to the last line of output.

Each side is a child process that writes to a file, and `inputs` gives their command lines. A short
command's figures are medians of several runs. The long ones, which are measured against another
checkout, run once. The sides' results are compared before any figure is given.
"""

from pathlib import Path

from benchmarks import inputs, large_book
from benchmarks.measure import ratio
from benchmarks.synthetic import PU_TOLERANCE
from benchmarks.timing import race, require_agreement, require_same

BEFORE = "the checkout of --before"
ANBIMA_LTN_PU = 476.413959


def options(setup):
    """European options on 100 shares, each with a quoted volatility, against `BlackCalculator`."""
    greeks = dict.fromkeys(("delta", "gamma", "vega", "theta", "rho"), 1e-10)
    size = setup.sized(inputs.OPTIONS, inputs.OPTIONS_ON_A_SHARE)
    name = f"{size:,} European options with Greeks, file to JSON"
    return _against_quantlib(setup, name, inputs.options(setup), {"pu": 5.1e-7} | greeks, 0.75)


def bonds(setup):
    """Unquoted NTN-Fs. apreco also gives a rate, a duration and a DV01; the script gives the PU."""
    name = f"{setup.sized(inputs.BONDS):,} coupon bonds on the DI curve, file to JSON"
    return _against_quantlib(setup, name, inputs.bonds(setup), {"pu": PU_TOLERANCE}, 0.25)


def mixed(setup):
    """The book of `large_book`, with a position in each instrument and a tick for every ten."""
    name = f"A mixed book of {setup.sized(inputs.MIXED_BOOK, large_book.GROUP):,}, closed"
    return _against_before(setup, name, inputs.mixed(setup), _same_prices_and_values)


def cotahist(setup):
    name = f"`close` of {Path(inputs.cotahist_name(setup)).name}"
    return _against_before(setup, name, inputs.cotahist(setup), _same_quoted_prices)


def reconcile(setup):
    name = f"`reconcile` of {Path(inputs.cotahist_name(setup)).name}"
    return _against_before(setup, name, inputs.reconcile(setup), _same_rows)


def trades(setup):
    """Only the trades are timed, and not the start or the reading of the files."""
    sides = race(inputs.trades(setup), setup.inputs, 1)
    _same_quoted_prices(sides[0], sides[-1])
    summaries = [next(side.rows()) for side in sides]
    ours, *before = (each["trades"] / each["seconds"] for each in summaries)
    name = f"{summaries[0]['trades']:,} real option trades, one to a cycle"
    return [ratio(name, BEFORE, ours, before[0] if before else None, "a CPU second", at_least=4)]


def price(setup):
    ours, numpy = race(inputs.price(setup), setup.inputs, 3 * setup.repeats)
    require_agreement("PUs", [row["pu"] for row in ours.rows()], [ANBIMA_LTN_PU], 0)
    return _rows("`apreco price` of an LTN", '`python -c "import numpy"`', ours, numpy, cpu=3)


def _against_quantlib(setup, name, commands, tolerances, cpu):
    ours, theirs = race(commands, setup.inputs, setup.repeats)
    marks = {row["instrument"]: row for row in ours.rows() if row["type"] == "mark"}
    expected = list(theirs.rows())
    for field, tolerance in tolerances.items():
        found = [marks[row["instrument"]][field] for row in expected]
        require_agreement(field, found, [row[field] for row in expected], tolerance)
    return _rows(name, "a plain QuantLib script", ours, theirs, cpu=cpu)


def _against_before(setup, name, commands, check):
    ours, *before = sides = race(commands, setup.inputs, 1)
    check(ours, sides[-1])
    return _rows(name, BEFORE, ours, before[0] if before else None, cpu=1 / 8, memory=1 / 3)


def _same_rows(*sides):
    require_same("rows", *(dict(enumerate(side.rows())) for side in sides))


def _same_prices_and_values(*sides):
    require_same("results", *map(_prices_and_values, sides))


def _same_quoted_prices(*sides):
    """Of the marks that both sides give level 1. Releases differ in their smiles."""
    ours, theirs = (
        {row["instrument"]: row["pu"] for row in side.rows() if row.get("level") == 1}
        for side in sides
    )
    both = ours.keys() & theirs.keys()
    require_same("quoted prices", {x: ours[x] for x in both}, {x: theirs[x] for x in both})


def _prices_and_values(usage):
    figures = {"mark": ("instrument", "pu"), "valuation": ("fund", "value")}
    return {
        (row["type"], row[fields[0]]): row.get(fields[1])
        for row in usage.rows()
        if (fields := figures.get(row["type"]))
    }


def _rows(name, against, ours, theirs, cpu, memory=None):
    def row(name, against, field, unit, most):
        figures = getattr(ours, field), theirs and getattr(theirs, field)
        return ratio(name, against, *figures, unit, at_most=most)

    return [
        row(name, against, "cpu_seconds", "CPU s", cpu),
        row("- its wall time", "", "wall_seconds", "s", None),
        row("- its peak memory", "", "peak_mib", "MiB", memory),
    ]
