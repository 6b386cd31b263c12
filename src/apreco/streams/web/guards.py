"""What every request passes through: the Host, the token, the origin, and errors as JSON."""

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from apreco.schemas.codec import encode
from apreco.streams.log.base import LogError
from apreco.streams.web.access import Access, is_same_origin

_PROBES = ("/healthz", "/readyz")
"""They tell nothing of the book, and an orchestrator calls them by any name and with no token."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def json_response(body: object, status: int = 200) -> web.Response:
    return web.Response(body=encode(body), status=status, content_type="application/json")


def guard(access: Access) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.path not in _PROBES:
                _check(request, access)
            return await handler(request)
        except Refusal as refusal:
            status, reason = refusal.status, str(refusal)
        except LogError as error:
            status, reason = 503, str(error)
        except web.HTTPClientError as error:
            status, reason = error.status, error.reason.lower()
        response = json_response({"error": reason}, status)
        if status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    return guarded


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _check(request: web.Request, access: Access) -> None:
    host = request.headers.get("Host", "")
    if not access.knows_host(host):
        raise Refusal(421, "this server does not answer to that name; see --allow-host")
    is_public = request.match_info.route.name in ("page", "static")  # The page asks for the token.
    if not is_public and not access.accepts(request.headers.get("Authorization", "")):
        raise Refusal(401, "send the token as `Authorization: Bearer TOKEN`")
    is_write = request.method not in ("GET", "HEAD")
    if is_write and not is_same_origin(request.headers.get("Origin"), host):
        raise Refusal(403, "a page from another origin may not write here")
