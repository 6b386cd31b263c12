import re

from benchmarks.cluster import apreco


def test_the_demo_shows_few_repriced_a_break_and_a_transition_and_replays(tmp_path):
    demo = apreco("demo", "--seconds", 4, "--journal", tmp_path / "log")
    assert demo.returncode == 0, demo.stderr
    assert "synthetic" in demo.stdout.splitlines()[0]
    assert "ALERT open price_band: DEMO3" in demo.stdout
    assert "ALERT open liquidity_transition: SINTD33 is now liquid" in demo.stdout
    ticks = re.findall(r"repriced +(\d+) of (\d+),", demo.stdout)
    assert any(int(repriced) < int(book) / 4 for repriced, book in ticks)
    replay = apreco("replay", "--journal", tmp_path / "log")
    assert replay.returncode == 0, replay.stdout
    assert re.search("[0-9a-f]{64}", replay.stderr)[0] in demo.stdout
