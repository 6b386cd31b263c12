"""Needs that are built together."""

import pytest

from apreco.pricers.market import JointNeed, Missing
from apreco.streams.engine.pricing.dependencies import Graph


class Numbers:
    """A market of named numbers, with a kernel that lists what it is asked."""

    def __init__(self, **values):
        self.values, self.calls, self.graph = values, [], Graph(self)

    def read(self, name):
        self.graph.note(("number", name))
        if name not in self.values:
            raise Missing(f"no {name}")
        return self.values[name]

    def change(self, **values):
        self.values |= values
        return self.graph.propagate([("number", name) for name in values])

    def squares(self, rows):
        self.calls.append(sorted(rows))
        return [row * row for row in rows]


class InverseSquare(JointNeed[float], frozen=True):
    name: str

    def steps(self, market):
        [square] = yield market.squares, [market.read(self.name)]
        return market.read("unit") / square


A, B, C = map(InverseSquare, "abc")


def built(**values):
    market = Numbers(unit=16, **values)
    market.graph.build_together([A, B, C])
    return market


def test_one_call_of_the_kernel_serves_all_and_each_keeps_its_own_reads():
    market = built(a=2, b=4, c=2)
    assert [market.graph.get(need) for need in (A, B, C)] == [4, 1, 4]
    assert market.calls == [[2, 4]]
    assert market.graph.reads_of(B) == (("number", "b"), ("number", "unit"))


def test_those_that_a_change_reaches_are_rebuilt_in_one_call_of_only_the_new_rows():
    market = built(a=2, b=4, c=1)
    changed = market.change(a=8, b=-4, c=2)
    assert market.calls[1:] == [[-4, 8]]
    assert {need: changed.get(need) for need in (A, B, C)} == {A: 4, B: None, C: 16}
    assert [market.graph.get(need) for need in (A, B, C)] == [0.25, 1, 4]


def test_one_that_fails_before_or_after_the_kernel_does_not_stop_the_others():
    market = built(b=0, c=2)
    assert market.graph.get(C) == 4
    for need, reason in ((A, "no a"), (B, "out of range")):
        with pytest.raises(Missing, match=reason):
            market.graph.get(need)
    market.change(a=1)
    assert market.graph.get(A) == 16
