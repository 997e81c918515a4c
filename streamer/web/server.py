"""The HTTP server and its login."""

import hmac
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ...adapters.errors import InputError
from ..config import Config
from ..health import Health

HealthCheck = Callable[[], Awaitable[Health]]


@asynccontextmanager
async def serve(config: Config, health: HealthCheck) -> AsyncIterator[None]:
    service = config.service
    is_allowed = _login_check(config)

    async def healthz(request: web.Request) -> web.Response:
        # Supervisors have no login, so they get the verdict without the details.
        now = await health()
        document = now.document() if is_allowed(request) else {"status": now.status}
        return web.json_response(document, status=503 if now.status == "stopped" else 200)

    app = web.Application(middlewares=[_require_login(is_allowed)])
    app.router.add_get("/healthz", healthz)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *service.http_address or ()).start()
        except OSError as error:
            raise InputError(
                f"cannot listen on {service.http} ({str(error).rpartition(': ')[2]}); "
                "change service.http"
            ) from None
        yield
    finally:
        await runner.cleanup()


def _login_check(config: Config) -> Callable[[web.Request], bool]:
    username, password = config.service.http_username, config.service.http_password
    if password is None:
        return lambda request: True
    wanted = b"Basic " + b64encode(f"{username}:{password.get_secret_value()}".encode())
    return lambda request: hmac.compare_digest(
        request.headers.get("Authorization", "").encode(errors="replace"), wanted
    )


def _require_login(is_allowed: Callable[[web.Request], bool]) -> Middleware:
    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path != "/healthz" and not is_allowed(request):
            raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="tickcast"'})
        return await handler(request)

    return middleware
