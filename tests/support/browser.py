"""Headless Chromium, as installed on the system."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from .servers import need_program

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

_PATIENCE_MS = 90_000
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def chromium():
    program = need_program("chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


@contextmanager
def visit(browser, url, **options):
    """A page that must raise no error, break no policy, and ask nothing of another address.

    The options are those of playwright's contexts. The zone is one that no test's site is in.
    """
    origin, faults = "/".join(url.split("/")[:3]), []

    def check_request(request):
        if not request.url.startswith((origin, "data:")):
            faults.append(f"asked for {request.url}")

    def check_message(message):
        # A daemon that is down or says no is the page's to report, and no fault of the page.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    with browser.new_context(**DESKTOP | {"timezone_id": "Asia/Tokyo"} | options) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.on("request", check_request)
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(url)
        try:
            yield page
        finally:
            assert not faults, faults
