"""Downloads, with time-outs and retries."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode, urlsplit

from apreco import __version__

LARGEST_DOWNLOAD = 256 << 20

_USER_AGENT = f"Mozilla/5.0 (compatible; apreco/{__version__})"
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504, 520, 522, 524)
_TIMEOUTS_PER_DOWNLOAD = 10
_LONGEST_PAUSE = 60.0


class NotFetched(Exception):
    """A file could not be had. The message says why."""

    def __init__(self, cause: str, *, may_pass: bool = False, pause: float = 0) -> None:
        super().__init__(cause)
        self.may_pass = may_pass
        self.pause = pause
        """Seconds that the site asked for before another try."""


class Unreachable(NotFetched):
    """The site gave no answer at all."""


class NoSuchFile(NotFetched):
    """The site says that it has no such file."""


class Provisional(NotFetched):
    """The file is kept, but its publisher is yet to replace it."""


class _SecureRedirects(request.HTTPRedirectHandler):
    def redirect_request(self, asked: request.Request, *answer: Any) -> request.Request | None:
        if urlsplit(answer[-1]).scheme not in (asked.type, "https"):
            return None
        return super().redirect_request(asked, *answer)


@dataclass(frozen=True)
class Client:
    timeout: float = 30.0
    """Seconds of silence. A whole download may take ten times as long."""
    retries: int = 3
    first_pause: float = 1.0

    def get(self, url: str, form: Mapping[str, str] | None = None) -> bytes:
        """One try, which is a POST if there is a `form`. Raises `NotFetched`."""
        body = urlencode(form).encode() if form else None
        asked = request.Request(url, body, {"User-Agent": _USER_AGENT})
        deadline, content = time.monotonic() + _TIMEOUTS_PER_DOWNLOAD * self.timeout, bytearray()
        try:
            with request.build_opener(_SecureRedirects).open(asked, timeout=self.timeout) as answer:
                while chunk := answer.read1(1 << 20):
                    content += chunk
                    if len(content) > LARGEST_DOWNLOAD:
                        raise NotFetched(f"the download is over {LARGEST_DOWNLOAD >> 20} MiB")
                    if time.monotonic() > deadline:
                        raise NotFetched("the download is too slow; raise --timeout")
                if answer.length:
                    raise NotFetched("the download was cut short", may_pass=True)
        except HTTPError as error:
            with error:
                raise _refusal(error) from None
        except URLError as error:
            cause = f"{asked.host} cannot be reached ({error.reason})"
            raise Unreachable(cause, may_pass=True) from None
        except TimeoutError:
            cause = f"{asked.host} was silent for {self.timeout:g} s"
            raise Unreachable(cause, may_pass=True) from None
        except (HTTPException, OSError, ValueError) as error:
            raise NotFetched(f"the download broke off ({error!r})", may_pass=True) from None
        return bytes(content)

    def pause_after(self, failure: NotFetched, tries: int) -> None:
        """Wait for the next try, or raise `failure` if there is to be none."""
        if not failure.may_pass or tries > self.retries:
            raise failure
        time.sleep(min(max(failure.pause, self.first_pause * 2 ** (tries - 1)), _LONGEST_PAUSE))


def _refusal(error: HTTPError) -> NotFetched:
    cause = f"the site answered HTTP {error.code}"
    if error.code in (400, 404):
        return NotFetched(f"{cause}: the file is not out yet, or no longer kept")
    wait = error.headers.get("Retry-After", "")
    pause = float(wait) if wait.isdecimal() else 0
    return NotFetched(cause, may_pass=error.code in _PASSING_STATUSES, pause=pause)
