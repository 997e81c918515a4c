"""The product as its users meet it: commands, a daemon process, and measurements to feed it."""

import csv
import gzip
import io
import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from datetime import datetime
from importlib import resources
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tickcast.streamer.store import Store

from .servers import free_port, wait_for

TICKCAST = [Path(sys.executable).with_name("tickcast")]
PV_FILE = Path(str(resources.files("tickcast.streamer.demo") / "data/pv_us_28kw.csv.gz"))
GHI_FILE = PV_FILE.with_name("irradiance_graz.csv.gz")

PV_SITE = """
[sites.roof]
latitude = 33
longitude = -118.5
timezone = "America/Los_Angeles"

[sites.roof.signals.power]
topic = "plant/pqube"
field = "fields.p"
time_field = "timestamp"
unit = "W"
column = "power_w"

[sites.roof.targets.power]
kind = "pv"
capacity = 27600
horizons = ["5min", "30min", "1h"]
"""
"""Ends inside the target's table, so that a test can add `model = ...`."""


def tickcast(*arguments, status=0, **options):
    """Run a command, and check that it exits with `status` and without a traceback."""
    command = [*TICKCAST, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def epoch(text):
    return int(datetime.fromisoformat(text).timestamp())


def pv_readings(count=None):
    """Measured pairs of time and watts, about 140 a day."""
    rows = csv_rows(gzip.decompress(PV_FILE.read_bytes()).decode())[:count]
    return [(epoch(row["time"]), float(row["power_w"])) for row in rows]


def write_pv_file(path, readings):
    path.write_text("time,power_w\n" + "".join(f"{time},{value}\n" for time, value in readings))
    return path


def pqube_messages(readings, topic="plant/pqube"):
    return [(topic, json.dumps({"fields": {"p": p}, "timestamp": time})) for time, p in readings]


def publish(port, messages, retain=False):
    """Send pairs of topic and payload, and return once the broker has them all."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    client.loop_start()
    for sent in [client.publish(*message, qos=1, retain=retain) for message in messages]:
        sent.wait_for_publish(60)
    client.disconnect()
    client.loop_stop()


class Daemon:
    """`tickcast run` in a process of its own. `tables` is the config but for [service]."""

    def __init__(self, folder, tables, service='clock = "event"', env=None, command=("run",)):
        folder.mkdir(parents=True, exist_ok=True)
        self.config, self.state_dir = folder / "tickcast.toml", folder / "state"
        self.url = f"http://127.0.0.1:{free_port()}"
        self.command = [*TICKCAST, *command, self.config]
        self.env = os.environ | (env or {})
        self.process = None
        self._log = folder / "daemon.log"
        self.config.write_text(f'[service]\nhttp = "{self.url[7:]}"\n{service}\n{tables}')

    def launch(self):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.env)

    def start(self):
        """Return once every source has connected, or has failed to."""
        self.launch()

        def has_settled():
            assert self.process.poll() is None, self.log
            return (health := self.health()) and not health.get("catching_up")

        wait_for(has_settled, "the daemon to start")
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(90) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path, headers=None):
        """The status and the text of a response."""
        request = urllib.request.Request(self.url + path, headers=headers or {})
        try:
            with urllib.request.urlopen(request, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def health(self):
        try:
            return json.loads(self.get("/healthz")[1])
        except OSError:
            return None

    def wait_for_health(self, status):
        wait_for(lambda: self.health()["status"] == status, f"the health to be {status}")

    def query(self, statement, *parameters):
        with Store(self.state_dir) as store:
            return store.db.execute(statement, parameters).fetchall()

    def export(self, table):
        return csv_rows(tickcast("export", self.config, table).stdout)

    def wait_for_forecast(self, issued, site="roof"):
        """Wait until a forecast has been issued at this time, or later."""
        statement = "SELECT 1 FROM sites WHERE site = ? AND forecast_until >= ?"
        wait_for(lambda: self.query(statement, site, issued), f"a forecast at {issued}", 240)

    def wait_for_empty_outbox(self):
        wait_for(lambda: not self.query("SELECT 1 FROM outbox LIMIT 1"), "the outbox to drain", 240)


def backtest_of(daemon, readings, table="forecasts", site="roof"):
    """What a backtest says on the ticks that these readings let the daemon close."""
    folder = daemon.config.parent
    file = write_pv_file(folder / "readings.csv", readings)
    tickcast("backtest", file, "--config", daemon.config, "--site", site, "--out", folder / "out")
    rows = csv_rows((folder / "out" / f"{table}.csv").read_text())
    return [row for row in rows if epoch(row.get("issued", row["time"])) <= readings[-1][0]]
