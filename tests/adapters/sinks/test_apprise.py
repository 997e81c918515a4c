import pytest

from support.listeners import WebServer
from tickcast.adapters.errors import InputError
from tickcast.adapters.sinks.apprise import AppriseSink, notice
from tickcast.adapters.sinks.protocol import SinkError

NOTICE = notice("süd: stale", "a <b> & c\nd", "warning")


def test_a_notice_arrives_as_it_was_written():
    with WebServer() as server:
        AppriseSink("phone", f"json://{server.address}/").send([NOTICE])
    (got,) = server.accepted
    assert (got["title"], got["message"], got["type"]) == ("süd: stale", "a <b> & c\nd", "warning")


def test_text_stays_text_for_a_service_that_takes_html():
    with WebServer() as server:
        AppriseSink("phone", f"json://{server.address}/?format=html").send([NOTICE])
    assert "&lt;b&gt;" in server.accepted[0]["message"]


def test_a_failure_is_passing_and_quotes_no_url():
    with WebServer(500) as server, pytest.raises(SinkError) as failure:
        AppriseSink("phone", f"json://{server.address}/s3cret").send([NOTICE])
    assert type(failure.value) is SinkError
    assert "s3cret" not in str(failure.value)


def test_a_redirect_is_not_followed():
    with (
        WebServer() as other,
        WebServer(307, {"Location": f"http://{other.address}/"}) as server,
        pytest.raises(SinkError),
    ):
        AppriseSink("phone", f"json://me:s3cret@{server.address}/?+X-Key=s3cret").send([NOTICE])
    assert server.requests
    assert not other.requests


@pytest.mark.parametrize("url", ["", "s3cret", "nosuch://s3cret", "tgram://s3cret", "json://"])
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="apprise cannot use") as failure:
        AppriseSink("phone", url)
    assert "s3cret" not in str(failure.value)
