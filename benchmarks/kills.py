"""Whether a daemon that is killed at random says what an undisturbed backtest says.

python -m benchmarks.kills [--kills 50] [--seed 0]
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from tests.support.crashes import feed_with_kills
from tests.support.product import PV_SITE, Daemon, backtest_of, pv_readings
from tests.support.servers import Influx, Mosquitto

READINGS_PER_KILL = 30


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    readings = pv_readings(READINGS_PER_KILL * options.kills)

    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name) / "broker") as broker,
        Influx(Path(name) / "influx") as influx,
    ):
        tables = f'[mqtt]\nport = {broker.port}\n[influxdb]\nurl = "{influx.url}"\n{PV_SITE}'
        daemon = Daemon(Path(name), tables, 'clock = "event"\ncheckpoint_every = "200ms"')
        try:
            chance = random.Random(options.seed)
            busy = feed_with_kills(daemon, broker.port, readings, options.kills, chance)
            daemon.wait_for_empty_outbox()
        finally:
            daemon.kill()
        ticks = daemon.query("SELECT time, value, count FROM ticks")
        stored, expected = daemon.export("forecasts"), backtest_of(daemon, readings)
        (delivered,) = influx.query("SELECT count(mean) FROM forecast")
        checks = {
            f"each of {len(ticks)} readings counted once": ticks
            == [(*r, 1) for r in readings[:-1]],
            f"all {len(expected)} forecasts equal the backtest's": stored == expected,
            "all of them are in InfluxDB": delivered["count"] == len(expected),
            "no restart had to relearn": "relearning" not in daemon.log,
        }
    print(f"{options.kills} kills, {busy} of them with work unfinished")
    for claim, holds in checks.items():
        print("yes" if holds else "NO ", claim)
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
