from benchmarks import scenarios
from benchmarks.measure import Setup


def test_the_scenarios_agree_with_quantlibs_on_a_small_book(tmp_path):
    rows = scenarios.measure(Setup(tmp_path, tmp_path, scale=0.01))
    assert [row.at_most for row in rows] == [0.1, None]
