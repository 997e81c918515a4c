"""From a real broker or meter, through the daemon, to a real database."""

import json
import time

import pytest

from support.meter import PQube
from support.product import (
    PV_SITE,
    Daemon,
    backtest_of,
    epoch,
    pqube_messages,
    publish,
    pv_readings,
    tickcast,
)
from support.servers import wait_for
from tickcast.streamer.core.report import FORECAST_FIELDS


def test_influxdb_holds_the_backtests_forecasts_across_a_clean_restart(tmp_path, mosquitto, influx):
    tables = f'[mqtt]\nport = {mosquitto.port}\n[influxdb]\nurl = "{influx.url}"\n{PV_SITE}'
    readings = pv_readings(400)
    with Daemon(tmp_path, tables) as daemon:
        publish(mosquitto.port, pqube_messages(readings[:220]))
        daemon.wait_for_forecast(readings[219][0])
        daemon.stop()
        publish(mosquitto.port, pqube_messages(readings[220:]))
        daemon.start()
        daemon.wait_for_forecast(readings[-1][0])
        daemon.wait_for_empty_outbox()
        daemon.wait_for_health("ok")
        exported = daemon.export("forecasts")
    assert "relearning" not in daemon.log

    expected = backtest_of(daemon, readings)
    assert exported == expected
    assert {
        (row["time"], row["horizon_s"]): [row[key] for key in ("issued", *FORECAST_FIELDS)]
        for row in influx.query("SELECT * FROM forecast WHERE site = 'roof' AND target = 'power'")
    } == {
        (epoch(row["time"]), row["horizon_s"]): [
            epoch(row["issued"]),
            *(float(row[key]) for key in FORECAST_FIELDS),
        ]
        for row in expected
    }
    observed = influx.query("SELECT value FROM observed")
    assert [(row["time"], row["value"]) for row in observed] == readings[:-1]
    assert {"score", "health"} <= {row["name"] for row in influx.query("SHOW MEASUREMENTS")}


def test_a_polled_meter_and_a_station_feed_two_sites_by_the_wall_clock(tmp_path, mosquitto):
    def station():
        record = {"dateTime": str(time.time()), "usUnits": "1.0", "outTemp_F": "68.0"}
        publish(mosquitto.port, [("weather/loop", json.dumps(record))])

    with PQube(power=4210.5) as meter:
        tables = f"""
            [mqtt]
            port = {mosquitto.port}
            [sites.roof]
            tick = "1s"
            devices.meter = {{ preset = "pqube", host = "127.0.0.1", port = {meter.port}, interval = "200ms" }}
            targets.power = {{ model = "persistence", horizons = ["1s"] }}
            targets.frequency = {{ model = "persistence", horizons = ["2s"] }}
            [sites.yard]
            tick = "1s"
            devices.station.preset = "weewx"
            targets.temp_air = {{ model = "persistence", horizons = ["1s"] }}
        """  # noqa: E501

        def has_all_forecasts():
            station()
            rows = daemon.query("SELECT DISTINCT target, round(mean, 6) FROM forecasts")
            return {("power", 4210.5), ("frequency", 50), ("temp_air", 20)} <= set(rows)

        with Daemon(tmp_path, tables, service='grace = "3s"') as daemon:
            wait_for(has_all_forecasts, "a forecast of each target")
            probed = tickcast("check", daemon.config, "--probe", "--wait", "3s", status=1).stdout
            daemon.stop()
    assert "4210.5" in probed
    assert "yard/temp_air" in probed
    assert probed.count("is silent") == 1


def test_bad_payloads_are_counted_and_logged_and_the_good_one_is_taken(tmp_path, mosquitto):
    bad = [b"\xff\xfe", b"", b"[]", b'"NaN"', b"1e999", b"[" * 100_000, b"7" * 2_000_000]
    start = pv_readings(1)[0][0]
    good = pqube_messages([(start, 5), (start + 1, -1e9), (start + 300, 6)])
    with Daemon(
        tmp_path, f'[mqtt]\nport = {mosquitto.port}\n{PV_SITE}model = "persistence"'
    ) as daemon:
        publish(mosquitto.port, [("plant/pqube", payload) for payload in bad] + good)
        daemon.wait_for_forecast(start + 300)
        (feed,) = daemon.health()["feeds"]
    assert [row["value"] for row in daemon.export("ticks")] == ["5.0"]
    assert sum(feed["rejected"].values()) == len(bad) + 1
    assert len(feed["rejected"]) >= 5
    assert all(reason in daemon.log for reason in feed["rejected"])


def test_a_schedule_file_is_read_and_read_again_when_it_changes(tmp_path, mosquitto):
    tables = f"""
        [mqtt]
        port = {mosquitto.port}
        [sites.roof.signals]
        power = {{ topic = "power", unit = "W" }}
        plan = {{ file = "plan.csv", unit = "W", ahead = true, column = "plan_kw" }}
    """
    stored = "SELECT 1 FROM prospects WHERE time = ? AND value = ?"
    soon = int(time.time()) + 3600
    with Daemon(tmp_path, tables, service="") as daemon:
        daemon.wait_for_health("degraded")
        for kilowatts in (2, 3):
            (tmp_path / "plan.csv").write_text(f"time,plan_kw\n{soon},{kilowatts}\n{soon + 60},1\n")
            wait_for(lambda watts=1000 * kilowatts: daemon.query(stored, soon, watts), "the plan")
        daemon.wait_for_health("ok")


@pytest.mark.parametrize("name", ["a b,c=d", "=cmd|'/x'!A1", '<b>"x"</b>; DROP TABLE ticks --'])
def test_odd_names_stay_text_all_the_way(tmp_path, mosquitto, influx, name):
    site = PV_SITE.replace("sites.roof", f"sites.{json.dumps(name)}").replace(
        ".power]", f".{json.dumps(name)}]"
    )
    tables = f'[mqtt]\nport = {mosquitto.port}\n[influxdb]\nurl = "{influx.url}"\n{site}'
    readings = pv_readings(3)
    with Daemon(tmp_path, tables + 'model = "persistence"') as daemon:
        publish(mosquitto.port, pqube_messages(readings))
        daemon.wait_for_forecast(readings[-1][0], site=name)
        daemon.wait_for_empty_outbox()
    stored = influx.query("SELECT * FROM forecast")
    assert {(row["site"], row["target"]) for row in stored} == {(name, name)}
    assert {row["site"] for row in daemon.export("ticks")} == {"'" * name.startswith("=") + name}
