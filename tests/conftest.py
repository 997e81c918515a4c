import pytest

from support.servers import Influx, Mosquitto
from tickcast.streamer.store import Store


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def influx(tmp_path):
    with Influx(tmp_path / "influx") as server:
        server.query("CREATE DATABASE tickcast")
        yield server


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "state", create=True) as store:
        yield store
