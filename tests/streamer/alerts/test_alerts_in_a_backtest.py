import pytest

from support.product import csv_rows, epoch, pv_readings, tickcast


def test_a_lost_string_on_measured_output_reaches_the_tables(tmp_path):
    readings = pv_readings(1500)
    fault, file = readings[1100][0], tmp_path / "plant.csv"
    rows = [
        f"{time},{watts},{watts * (0.5 if time < fault else 1 / 3)}" for time, watts in readings
    ]
    file.write_text("\n".join(["time,sibling_w,power_w", *rows]))
    options = "--target power_w --inputs sibling_w --kind pv --latitude 33 --longitude -118.5"
    options += " --model persistence --horizons 5min --alerts deviation.enabled=false"
    tickcast("backtest", file, "--out", tmp_path, *options.split())

    alerts = csv_rows((tmp_path / "alerts.csv").read_text())
    (alert,) = (row for row in alerts if row["rule"] == "underperformance")
    assert fault < epoch(alert["time"]) < fault + 86400
    assert "33% below" in alert["message"]
    table = csv_rows((tmp_path / "expected.csv").read_text())
    expected = {epoch(row["time"]): float(row["expected"]) for row in table}
    time, watts = max(readings[-140:], key=lambda reading: reading[1])
    assert expected[time] == pytest.approx(0.5 * watts, rel=0.01)
