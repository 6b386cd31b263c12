"""The short run of the simulation. `python -m benchmarks.simulation` is the long one."""

import pytest

from apreco.streams.agents import schedule
from benchmarks import simulation


def test_crashes_repeats_and_slips_end_on_the_undisturbed_digest_or_a_refusal():
    outcomes, faults = simulation.run(range(20))
    assert outcomes[simulation.UNDISTURBED] >= 15
    assert len(faults) == 12


def test_it_fails_if_the_schedule_lets_a_close_at_noon_stand(monkeypatch):
    monkeypatch.setattr(schedule, "is_too_early", lambda *_: False)
    with pytest.raises(AssertionError, match="has another digest"):
        simulation.run(range(20))
