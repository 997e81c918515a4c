import gzip
import subprocess
import sys
from base64 import b64encode

import pytest

from tickcast.streamer.health import Health, Problem

LOGIN = 'http_username = "ann"\nhttp_password = "sésame"'


def basic(login):
    return {"Authorization": f"Basic {b64encode(login.encode()).decode()}"}


def test_all_but_the_bare_status_needs_the_login(start):
    served = start(service=LOGIN)
    for path in ("/", "/static/page.js", "/metrics", "/api/v1/sites"):
        for headers in ({}, basic("ann:wrong")):
            answer = served.get(path, headers)
            assert answer.status == 401
            assert answer.headers["WWW-Authenticate"].startswith("Basic")
        assert served.get(path, basic("ann:sésame")).status == 200
    assert served.get("/healthz").json == {"status": "ok"}
    assert "feeds" in served.get("/healthz", basic("ann:sésame")).json


@pytest.mark.parametrize(("stops_work", "status"), [(False, 200), (True, 503)])
def test_healthz_fails_only_when_work_has_stopped(start, stops_work, status):
    served = start()
    served.health = Health(0, [Problem("mqtt", "is down", stops_work)], [], {})
    assert served.get("/healthz").status == status


def test_every_answer_forbids_foreign_and_inline_scripts(start):
    served = start()
    for path in ("/", "/api/v1/sites", "/nowhere"):
        headers = served.get(path).headers
        policy = headers["Content-Security-Policy"].split("; ")
        assert {"default-src 'none'", "script-src 'self'"} <= set(policy)
        assert headers["X-Content-Type-Options"] == "nosniff"


def test_plotly_is_compressed_and_sent_only_once(start):
    served = start()
    plain = served.get("/static/plotly.js")
    packed = served.get("/static/plotly.js", {"Accept-Encoding": "gzip"})
    assert b"plotly.js v" in plain.body[:100]
    assert packed.headers["Content-Encoding"] == "gzip"
    assert gzip.decompress(packed.body) == plain.body
    again = served.get("/static/plotly.js", {"If-None-Match": packed.headers["ETag"]})
    assert (again.status, again.body) == (304, b"")


def test_plotly_is_not_imported():
    script = (
        "import sys; from tickcast.streamer.web import assets, server; "
        "assert '/static/plotly.js' in [route.path for route in assets.asset_routes()]; "
        "assert 'plotly' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_only_the_pages_own_files_are_served(start):
    served = start()
    assert served.get("/static/page.css").status == 200
    assert served.get("/static/../server.py").status == 404
