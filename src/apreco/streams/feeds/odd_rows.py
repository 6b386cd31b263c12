"""The rows of a publisher's file that cannot be used. Each costs itself, and not the file."""

from collections import defaultdict

from apreco.streams.feeds.errors import Problems

_MOST_SHOWN = 5


class OddRows:
    """Takes faults as `Problems` does, and holds them until the rest of their file is known."""

    def __init__(self, problems: Problems, remarks: list[str]) -> None:
        self._problems, self._remarks = problems, remarks
        self._by_file: defaultdict[str, list[tuple[int, str, str]]] = defaultdict(list)

    def add(self, file: str, line: int, cause: str, mend: str) -> None:
        self._by_file[file].append((line, cause, mend))

    def settle(self, file: str, events: int) -> None:
        """Warnings, unless they outnumber the file's `events`: its layout is then not ours."""
        faults = sorted(self._by_file.pop(file, ()))
        if len(faults) > events:
            for fault in faults:
                self._problems.add(file, *fault)
            return
        for line, cause, _ in faults[:_MOST_SHOWN]:
            self._remarks.append(f"{file}:{line}: {cause}; the row is left out")
        if rest := faults[_MOST_SHOWN:]:
            self._remarks.append(f"{file}:{rest[0][0]}: and {len(rest):,} more rows are left out")
