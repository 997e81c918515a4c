"""The daemon's memory and disk over a replayed year of one PV site with the default horizons.

    python -m benchmarks.year DATA [--model ensemble] [--months 12] [--no-influxdb]

DATA holds pv_aarhus.csv.gz. Ticks are kept for 60 days and forecasts for 30.
"""

import argparse
import tempfile
from pathlib import Path

import psutil

from tests.support.product import Daemon, pqube_messages, publish
from tests.support.servers import Influx, Mosquitto
from tickcast.adapters.files import read_table

MONTH_S = 365 * 86400 // 12
START = 1_727_740_800  # 2024-10-01
TABLES = """
[mqtt]
port = {port}
{influxdb}
[retention]
ticks = "60d"
forecasts = "30d"
[sites.roof]
latitude = 56.173
longitude = 10.206
timezone = "Europe/Copenhagen"
devices.meter = {{ preset = "pqube", topic = "plant/pqube" }}
targets.power = {{ kind = "pv", capacity = 49000, model = "{model}" }}
"""


def tables(broker: Mosquitto, influx: Influx | None, model: str) -> str:
    influxdb = f'[influxdb]\nurl = "{influx.url}"' if influx else ""
    return TABLES.format(port=broker.port, influxdb=influxdb, model=model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--months", type=int, default=12)
    parser.add_argument("--no-influxdb", action="store_true")
    options = parser.parse_args()
    table = read_table(options.data / "pv_aarhus.csv.gz", columns=["power_w"])
    pairs = zip(table.times.tolist(), table.columns["power_w"].tolist(), strict=True)
    readings = [(time, watts) for time, watts in pairs if watts >= 0]

    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name) / "broker") as broker,
        Influx(Path(name) / "influx") as influx,
        Daemon(
            Path(name), tables(broker, None if options.no_influxdb else influx, options.model)
        ) as daemon,
    ):
        process = psutil.Process(daemon.process.pid)
        print("month  resident MB  state MB  days of ticks  days of forecasts")
        for month in range(options.months):
            own = [each for each in readings if (each[0] - START) // MONTH_S == month]
            for first in range(0, len(own), 200):
                part = own[first : first + 200]
                publish(broker.port, pqube_messages(part))
                daemon.wait_for_forecast(part[-1][0] - 86400)
            daemon.wait_for_empty_outbox()
            size = sum(path.stat().st_size for path in daemon.state_dir.rglob("*"))
            ticks, forecasts = (
                daemon.query(f"SELECT count(DISTINCT time / 86400) FROM {each}")[0][0]
                for each in ("ticks", "forecasts")
            )
            resident = process.memory_info().rss
            print(
                f"{month + 1:5}{resident / 1e6:13.0f}{size / 1e6:10.1f}{ticks:15}{forecasts:19}",
                flush=True,
            )


if __name__ == "__main__":
    main()
