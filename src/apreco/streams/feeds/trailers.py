"""Files whose records lie between a header and a trailer that counts the lines."""

from collections.abc import Callable, Iterator

from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_digits


def counted_records(
    source: Source, trailer_start: str, stated_count: Callable[[str], str], or_records: bool = False
) -> Iterator[tuple[int, str]]:
    """Each record with its line number. Files that were joined are checked one by one.

    `stated_count` picks from a trailer its count, which includes the header and itself.
    With `or_records`, it may also be that of the records alone.
    """
    count = number = 0
    for number, line in enumerate(source.lines(), start=1):
        if line.isspace():
            continue
        count += 1
        if line.startswith(trailer_start):
            try:
                stated = parse_digits(stated_count(line), "the trailer's count")
            except BadInput as error:
                raise BadInput(str(error), line=number) from None
            if stated != count and not (or_records and stated == count - 2):
                cause = f"the trailer counts {stated} lines and the file has {count}"
                raise BadInput(cause, line=number)
            if count <= 2:
                raise BadInput("there is a header but no rows", line=number)
            count = 0
        elif count > 1:
            yield number, line.removesuffix("\n")
    if count:
        raise BadInput("the file is cut short: it ends with no trailer", line=number)
