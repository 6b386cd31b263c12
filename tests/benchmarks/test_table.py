"""The table's verdicts, and the benchmarks' own checks on books too small to time."""

import math

import pytest

from benchmarks import table, whole_commands
from benchmarks.measure import Measure, Setup, Skipped, ratio
from benchmarks.timing import Command, require_agreement, require_same, run


def test_each_row_says_whether_its_target_is_met():
    rows = [
        Measure("fast", "a peer", 1, 120, "µs", 120, at_least=100),
        Measure("late", "an echo", 20, 5, "ms", 4, at_most=3),
        Measure("aside", "nothing", 1, None, "GiB", 1),
        ratio("alone", "a checkout that was not given", 9, None, "s", at_most=0.125),
    ]
    lines = table.as_markdown(rows).splitlines()[2:]
    assert [[cell.strip() for cell in line.split("|")[-3:-1]] for line in lines] == [
        ["at least 100", "met"],
        ["at most 3", "missed"],
        ["", ""],
        ["at most 0.125", ""],
    ]


def test_an_unknown_name_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        table.main(["bond"])
    assert "no benchmark 'bond'; choose from options, bonds" in capsys.readouterr().err


@pytest.mark.parametrize("theirs", [[1.0, 2.1], [1.0, math.nan], [1.0]])
def test_sides_that_disagree_stop_the_benchmark(theirs):
    with pytest.raises(SystemExit, match="PUs"):
        require_agreement("PUs", [1.0, 2.0], theirs, 0.01)


@pytest.mark.parametrize("theirs", [{"A": 1.0, "B": 2.5}, {"A": 1.0}])
def test_checkouts_that_disagree_stop_the_benchmark_and_name_the_row(theirs):
    with pytest.raises(SystemExit, match="1 of the sides' prices differ: B is 2"):
        require_same("prices", {"A": 1.0, "B": 2.0}, theirs)


@pytest.mark.parametrize("benchmark", [whole_commands.options, whole_commands.bonds])
def test_the_command_and_the_quantlib_script_agree_on_a_small_book(benchmark, tmp_path):
    rows = benchmark(Setup(tmp_path, tmp_path, scale=0.005, repeats=1))
    assert [row.unit for row in rows if row.result] == ["CPU s", "s", "MiB"]


def test_a_commands_peak_memory_is_its_own_and_not_its_parents(tmp_path):
    small, large = (run(Command(("-c", f"b'x' * ({n} << 20)")), tmp_path) for n in (1, 41))
    assert large.peak_mib - small.peak_mib == pytest.approx(40, abs=5)


def test_a_command_that_crashes_gives_no_figure(tmp_path):
    with pytest.raises(SystemExit, match="ZeroDivisionError"):
        run(Command(("-c", "print(1); 1 / 0")), tmp_path)


def test_a_row_whose_official_file_is_absent_is_skipped_with_its_name(tmp_path):
    with pytest.raises(Skipped, match="COTAHIST_A2023"):
        whole_commands.cotahist(Setup(tmp_path, tmp_path))


def test_the_kept_inputs_come_with_their_command_lines(tmp_path):
    table.main(
        ["bonds", "trades", "--inputs", str(tmp_path), "--scale=0.001", f"--data={tmp_path}"]
    )
    readme = (tmp_path / "README").read_text()
    assert f"-m apreco close {tmp_path / 'bonds.jsonl'} --format jsonl" in readme
    assert "trades: skipped: there is no b3/cotahist/" in readme
    assert (tmp_path / "bonds.jsonl").read_text().count('"NTN-F"') == 20
