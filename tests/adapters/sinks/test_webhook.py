import ssl
import subprocess
import traceback

import pytest

from support.listeners import WebServer
from support.servers import free_port, need_program
from tickcast.adapters.errors import InputError
from tickcast.adapters.sinks.protocol import RefusedError, SinkError
from tickcast.adapters.sinks.webhook import WebhookSink, check_webhook_url

SECRET = "s3cret"


def failure_of(url, **options):
    with pytest.raises(SinkError) as failure:
        WebhookSink("hook", f"{url}/{SECRET}", SECRET, **options).send(["{}"])
    assert SECRET not in "".join(traceback.format_exception(failure.value, limit=0))
    return failure.value


@pytest.mark.parametrize(
    ("login", "token", "header"),
    [("", None, None), ("", "abc", "Bearer abc"), ("me:p%40ss@", None, "Basic bWU6cEBzcw==")],
)
def test_it_posts_json_with_the_login(login, token, header):
    with WebServer(202) as server:
        WebhookSink("hook", f"http://{login}{server.address}/a?b=c", token).send(['{"a": "süd"}'])
    (request,) = server.requests
    assert (request.path, request.document) == ("/a?b=c", {"a": "süd"})
    assert request.headers["Content-Type"] == "application/json"
    assert request.headers.get("Authorization") == header


@pytest.mark.parametrize(
    ("status", "kind"), [(400, RefusedError), (401, SinkError), (404, SinkError), (503, SinkError)]
)
def test_only_a_refused_document_is_given_up(status, kind):
    with WebServer(status) as server:
        failure = failure_of(f"http://{server.address}")
    assert type(failure) is kind
    assert f"HTTP {status}" in str(failure)


def test_retry_after_is_passed_on():
    with WebServer(429, {"Retry-After": "7"}) as server:
        assert failure_of(f"http://{server.address}").retry_after_s == 7


def test_a_redirect_is_not_followed():
    with WebServer() as other, WebServer(307, {"Location": f"http://{other.address}/"}) as server:
        assert "give the final url" in str(failure_of(f"http://{server.address}"))
    assert not other.requests


def test_a_closed_port_is_a_passing_failure():
    assert "cannot connect" in str(failure_of(f"http://127.0.0.1:{free_port()}"))


def test_a_private_certificate_needs_its_ca_file(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    options = "req -x509 -newkey ed25519 -nodes -subj /CN=hook -addext subjectAltName=IP:127.0.0.1"
    command = [need_program("openssl"), *options.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    with WebServer(tls=context) as server:
        assert "ca_file" in str(failure_of(f"https://{server.address}"))
        WebhookSink("hook", f"https://{server.address}", ca_file=certificate).send(["{}"])
    assert server.accepted == [{}]


@pytest.mark.parametrize(
    "url", ["", "a.test/b", "file:///b", "http://", "http://a:b/", "http://[a/", "http://a/b\n"]
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="not a web address"):
        check_webhook_url(url)
