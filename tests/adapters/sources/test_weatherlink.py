"""WeatherLink Live, against a stand-in that answers in the shape of Davis's documentation."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from support.servers import free_port, wait_for

OUTDOOR = {"data_structure_type": 1, "rx_state": 0, "temp": None, "wind_speed_last": None}
SUITE = OUTDOOR | {"txid": 1, "temp": 68.0, "solar_rad": 812, "rain_size": 2, "rainfall_daily": 5}
MAST = OUTDOOR | {"txid": 2, "wind_speed_last": 10.0}
BAROMETER = {"data_structure_type": 3, "bar_sea_level": 29.53}


def conditions(*records):
    return json.dumps({"data": {"ts": 1782043200, "conditions": records}, "error": None})


def station(port, keys=""):
    return f'[devices.d]\npreset = "weatherlink_live"\nhost = "127.0.0.1"\nport = {port}\n{keys}'


@pytest.fixture
def poll(listen):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/v1/current_conditions" else 404)
            self.end_headers()
            self.wfile.write(server.answer.encode())

    def poll(answer, keys=""):
        server.answer = answer
        feed = listen(station(server.server_port, keys))
        wait_for(lambda: feed.readings or feed.source.problem)
        return feed

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield poll
        server.shutdown()


@pytest.mark.parametrize("records", [(SUITE, MAST, BAROMETER), (BAROMETER, MAST, SUITE)])
def test_records_with_complementary_nulls(poll, records):
    feed = poll(conditions(*records))
    expected = {"temp_air": 20, "ghi": 812, "rain_day": 1, "wind_speed": 4.4704, "pressure": 1000}
    assert feed.latest == pytest.approx(expected, rel=1e-4)
    assert not feed.rejections


def test_a_lost_transmitter_gives_no_readings(poll):
    feed = poll(conditions(SUITE, MAST | {"rx_state": 2}))
    assert "wind_speed" not in feed.latest
    assert [each[1:3] for each in feed.rejections] == [("wind_speed", "transmitter_lost")]


def test_txid_chooses_the_transmitter(poll):
    feed = poll(conditions(SUITE, MAST | {"temp": 50.0}, BAROMETER), "txid = 2")
    assert feed.latest.keys() == {"temp_air", "wind_speed", "pressure"}
    assert feed.latest["temp_air"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        ('{"data": null, "error": {"code": 409, "message": "busy"}}', "the error 'busy'"),
        ("<html>", "not valid JSON"),
        ("{}", "no conditions"),
        (" " * 300_000, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_answer_is_a_problem(poll, answer, problem):
    assert problem in poll(answer).source.problem


def test_a_station_that_is_down_is_a_problem(listen):
    feed = listen(station(free_port()))
    assert "Connection refused" in wait_for(lambda: feed.source.problem)
