"""Who read each key. Most keys have one reader, and a set for each would double the memory."""

from collections.abc import Collection, Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
R = TypeVar("R", bound=Hashable)


class Readers(Generic[K, R]):
    def __init__(self) -> None:
        self._of: dict[K, R | set[R]] = {}

    def of(self, key: K) -> Collection[R]:
        found = self._of.get(key)
        return found if isinstance(found, set) else () if found is None else (found,)

    def move(self, reader: R, earlier: Collection[K], now: Collection[K]) -> None:
        """The reader used to read `earlier`."""
        for key in earlier:
            found = self._of[key]
            if isinstance(found, set):
                found.discard(reader)
            else:
                del self._of[key]
        for key in now:
            found = self._of.setdefault(key, reader)
            if isinstance(found, set):
                found.add(reader)
            elif found is not reader:
                self._of[key] = {found, reader}
