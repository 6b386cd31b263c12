"""The short run of the fault suite. `python -m benchmarks.faults` is the long one."""

import pytest

from apreco.streams.log.broker import LocalBroker
from benchmarks import faults


@pytest.mark.kafka
@pytest.mark.timeout(500)
def test_a_day_with_every_kind_of_fault_ends_on_the_undisturbed_close(kafka_tools, tmp_path):
    with LocalBroker(tmp_path) as broker:
        survived = faults.run(broker, seed=1, count=len(faults.FAULTS))
    assert set(survived) == {*(fault.__name__ for fault in faults.FAULTS), "crash_during_close"}
