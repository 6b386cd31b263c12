"""The table's verdicts, and the benchmarks' own checks on books too small to time."""

import math

import pytest

from benchmarks import bonds, credit, options, table
from benchmarks.measure import Measure
from benchmarks.timing import require_agreement


def test_each_row_says_whether_its_target_is_met():
    rows = [
        Measure("fast", "a peer", 1, 120, "µs", 120, at_least=100),
        Measure("late", "an echo", 20, 5, "ms", 4, at_most=3),
        Measure("aside", "nothing", 1, None, "GiB", 1),
    ]
    lines = table.as_markdown(rows).splitlines()[2:]
    assert [[cell.strip() for cell in line.split("|")[-3:-1]] for line in lines] == [
        ["at least 100", "met"],
        ["at most 3", "missed"],
        ["", ""],
    ]


def test_an_unknown_name_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        table.main(["bond"])
    assert "no benchmark 'bond'; choose from bonds, options" in capsys.readouterr().err


@pytest.mark.parametrize("theirs", [[1.0, 2.1], [1.0, math.nan], [1.0]])
def test_sides_that_disagree_stop_the_benchmark(theirs):
    with pytest.raises(SystemExit, match="PUs"):
        require_agreement("PUs", [1.0, 2.0], theirs, 0.01)


@pytest.mark.parametrize(("module", "rows"), [(bonds, 3), (options, 3), (credit, 1)])
def test_the_sides_agree_on_a_small_book(module, rows):
    assert len(module.measure(size=60, repeats=2)) == rows
