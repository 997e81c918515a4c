"""The page's files. All come from installed packages, because a plant may have no internet."""

import asyncio
import gzip
import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler

from .locations import STATIC, plotly_file

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class _Packed(NamedTuple):
    gzipped: bytes
    digest: str


def asset_routes() -> list[web.RouteDef]:
    """One route for each file, so that no request ever becomes a path."""
    files = {"/": STATIC / "index.html", "/static/plotly.js": plotly_file()}
    for file in (*STATIC.rglob("*.js"), *STATIC.rglob("*.css")):
        files[f"/static/{file.relative_to(STATIC).as_posix()}"] = file
    return [web.get(path, _sender(file)) for path, file in files.items()]


def _sender(file: Path) -> Handler:
    async def send(request: web.Request) -> web.Response:
        body, digest = await asyncio.to_thread(_pack, file)
        # Browsers keep the file but ask each time, so an upgrade never meets an old script.
        headers = {"ETag": f'W/"{digest}"', "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if any(tag.value == digest for tag in request.if_none_match or ()):
            return web.Response(status=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            body = await asyncio.to_thread(gzip.decompress, body)
        content_type = _TYPES[file.suffix]
        return web.Response(body=body, headers=headers, content_type=content_type, charset="utf-8")

    return send


@cache
def _pack(file: Path) -> _Packed:
    content = file.read_bytes()
    return _Packed(gzip.compress(content, 6), hashlib.sha256(content).hexdigest()[:16])
