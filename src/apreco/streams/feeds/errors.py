"""How bad input is reported: `file:line: cause; how to mend it`."""

DOWNLOAD_AGAIN = "download the file again"
MOST_PROBLEMS_SHOWN = 20

_LONGEST_QUOTE = 60


class InputError(Exception):
    """The input was refused, for each of `problems`."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class BadInput(ValueError):
    """One fault. Whoever catches it knows the file, and supplies what is not given here."""

    def __init__(self, cause: str, mend: str | None = None, line: int | None = None) -> None:
        super().__init__(cause)
        self.mend = mend
        self.line = line


class Problems:
    """The faults of the whole input, with a cap on how many each file shows."""

    def __init__(self) -> None:
        self._shown: dict[str, list[tuple[int, str]]] = {}
        self._unshown: dict[str, tuple[int, int]] = {}

    def add(self, file: str, line: int | None, cause: str, mend: str) -> None:
        shown = self._shown.setdefault(file, [])
        if len(shown) < MOST_PROBLEMS_SHOWN:
            where = file if line is None else f"{file}:{line}"
            shown.append((line or 0, f"{where}: {cause}; {mend}"))
        else:
            first_line, count = self._unshown.get(file, (line or 1, 0))
            self._unshown[file] = first_line, count + 1

    def raise_if_any(self) -> None:
        problems = []
        for file, shown in self._shown.items():
            problems += [text for _, text in sorted(shown, key=lambda each: each[0])]
            if file in self._unshown:
                line, count = self._unshown[file]
                problems.append(f"{file}:{line}: and {count} more; mend those above and run again")
        if problems:
            raise InputError(problems)


def place(origin: tuple[str, int]) -> str:
    return f"{origin[0]}:{origin[1]}"


def printable(text: str) -> str:
    r"""The text with its control characters spelt out.

    >>> print(printable("PETR4\x1b[2J"))
    PETR4\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    r"""A user's text, short enough and safe to print on a terminal.

    >>> print(quoted("1.500\x1b"))
    "1.500\x1b"
    """
    shown = printable(text[:_LONGEST_QUOTE])
    return f'"{shown}..."' if len(text) > _LONGEST_QUOTE else f'"{shown}"'
