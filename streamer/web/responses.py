"""What all answers share: compression, safety headers and errors in JSON."""

from aiohttp import web
from aiohttp.typedefs import Handler

from ...adapters.errors import InputError
from .parameters import NotFoundError
from .reader import UnreadableStoreError

_COMPRESS_IN_LOOP_BYTES = 16 << 10
_SAFETY_HEADERS = {
    # plotly styles its charts inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def compressed(body: bytes, content_type: str) -> web.Response:
    headers = {"Content-Type": content_type, "Vary": "Accept-Encoding"}
    response = web.Response(body=body, headers=headers, zlib_executor_size=_COMPRESS_IN_LOOP_BYTES)
    response.enable_compression()
    return response


def error(status: int, message: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": message}, status=status, headers=headers)


async def add_safety_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SAFETY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotFoundError as cause:
        return error(404, str(cause))
    except InputError as cause:
        return error(400, str(cause))
    except UnreadableStoreError as cause:
        return error(503, str(cause))
    except web.HTTPMethodNotAllowed:
        return error(405, "nothing can be changed over HTTP; use GET", {"Allow": "GET, HEAD"})
    except web.HTTPNotFound:
        paths = (resource.canonical for resource in request.app.router.resources())
        known = ", ".join(path for path in paths if not path.startswith("/static/"))
        return error(404, f"there is nothing at {request.path}; use one of {known}")
