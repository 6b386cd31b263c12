from concurrent.futures import ThreadPoolExecutor

import pytest

from apreco.streams.web import funds
from tests.streams.web.desk import Desk, until
from tests.support import day, position, quote

NOW = "2026-02-06 10:00"
FALL = {"scenarios": {"fall": ["AAAA3=-10%"]}}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with Desk(tmp_path_factory.mktemp("log")) as running:
        held = position(NOW, "F/1", "AAAA3", 500.0), position(NOW, "G", "BBBB3", 1.0)
        running.publish(quote(NOW, "AAAA3", "price", 10), *held)
        running.work()
        until(running.is_idle)
        yield running


def test_a_funds_sensitivities_and_what_is_unknown(desk):
    [row] = desk.get("/api/risk?fund=F%2F1")["rows"]
    assert (row["factor"], row["change"]) == ("AAAA3", 50)
    assert [row["type"] for row in desk.get("/api/risk")["rows"]] == ["sensitivity", "unknown_risk"]


@pytest.mark.parametrize(
    ("body", "status", "says"),
    [
        ({"scenarios": {"typo": ["AAAA4=-10%"]}}, 400, "did you mean AAAA3"),
        ({"scenarios": {}}, 400, "length"),
        (FALL | {"fund": "H"}, 404, "no fund 'H'"),
    ],
)
def test_a_bad_question_is_refused(desk, body, status, says):
    found, answer = desk.request("/api/scenarios", body)
    assert (found, says in answer["error"]) == (status, True)


def test_ticks_are_priced_while_a_scenario_runs_on_the_state_that_it_found(
    desk, monkeypatch, tmp_path
):
    view, started, go_on = funds.risk, tmp_path / "started", tmp_path / "go on"

    def slow(*arguments):
        started.touch()
        until(go_on.exists)
        return view(*arguments)

    monkeypatch.setattr(funds, "risk", slow)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(desk.request, "/api/scenarios", FALL | {"fund": "F/1"})
        until(started.exists)
        desk.publish(quote("2026-02-06 10:01", "AAAA3", "price", 11))
        until(lambda: desk.price("AAAA3").get("pu") == 11)
        go_on.touch()
        assert answer.result()[1]["rows"][0]["change"] == -500
    desk.close(day("2026-02-06"))
    until(desk.is_idle)
    assert desk.request("/api/scenarios", FALL)[1]["rows"][0]["change"] == -550
