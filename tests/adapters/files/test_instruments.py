"""Made-up readings in the shapes that the instruments' software writes."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

NOON = 1782043200  # 2026-06-21 12:00 UTC

WEATHERLINK_REPORT = """\
                  Temp   Out  Wind  Wind          Solar Hi Solar  Soil 1   Soil   Arc.
  Date    Time     Out   Hum Speed   Dir   Bar     Rad.    Rad.   Moist.  Temp 1  Int.
--------------------------------------------------------------------------------------
21/06/26 11:30p   17.5    61   3.2   WSW  1016.2     0       0      23     12.0    30
22/06/26 12:00a    ---   ---   0.0   ---  1016.1     1       2      23     12.0    30
22/06/26 12:30a   -0.5    63  11.3     N   999.8   812    1004      24     11.5    30
"""
WEATHERLINK_EXPORT = """\
\t\tTemp\tOut\tWind\tWind\t\tSolar\tHi Solar\tSoil 1\tSoil\tArc.
Date\tTime\tOut\tHum\tSpeed\tDir\tBar  \tRad.\tRad. \tMoist.\tTemp 1\tInt.
21/06/26\t11:30 p\t17.5\t61\t3.2\tWSW\t1016.2\t0\t0\t23\t12.0\t30
22/06/26\t12:00 a\t---\t---\t0.0\t---\t1016.1\t1\t2\t23\t12.0\t30
22/06/26\t12:30 a\t-0.5\t63\t11.3\tN\t999.8\t812\t1004\t24\t11.5\t30
"""
WEATHERLINK_COM = """\
"Roof"
"1/6/26 12:00 AM : 1 Month"
"","Console","Console","Console"
"","Vantage Pro2, Wireless","Vantage Pro2, Wireless","Vantage Pro2, Wireless"
"","","",""
"Date & Time","Temp - °C","Wind Speed - km/h","Wind Direction"
"1/6/26 11:30 PM","17,5","3,2","ESE"
"2/6/26 12:00 AM","--","0,0",""
"""
PQUBE = """\
PQube weekly trends
Location,Main board
Note,
Serial,P000001
Firmware,2.1.0
Wiring,Wye
Nominal,230
Start,2026/06/21 00:00:00
End,2026/06/28 00:00:00
Channels,3
Start Date and Time,Flags,Frequency (1-cyc) Avg(Hz),Real Power 10-Cycle Avg(kW),Energy (kWH)
2026/06/21 12:00:00,,50.012,4.210,45000.35
2026/06/21 12:05:00,F,49.998,4.305,45000.71
2026/06/21 12:10:00,,50.003,3.990,45001.04
"""


@pytest.mark.parametrize(
    "content",
    [
        WEATHERLINK_REPORT,
        WEATHERLINK_REPORT.replace("/", ".").replace("\n", " \r\n"),
        WEATHERLINK_REPORT * 2,
        WEATHERLINK_REPORT.replace("Date", "\x1b[1mDate\x1b[0m"),
        WEATHERLINK_EXPORT,
    ],
    ids=["report", "dotted", "appended", "coloured", "tabs"],
)
def test_weatherlink(read, content):
    table = read(content)
    assert (table.times - NOON).tolist() == [41_400, 43_200, 45_000]
    assert {name: values[-1] for name, values in table.columns.items()} == {
        "Temp Out": -0.5,
        "Out Hum": 63,
        "Wind Speed": 11.3,
        "Wind Dir": 0,
        "Bar": 999.8,
        "Solar Rad.": 812,
        "Hi Solar Rad.": 1004,
        "Soil 1 Moist.": 24,
        "Soil Temp 1": 11.5,
        "Arc. Int.": 30,
    }
    assert_array_equal(table.columns["Wind Dir"], [247.5, np.nan, 0])
    assert not [note for note in table.notes if "left out" in note]


def test_weatherlink_com(read):
    table = read(WEATHERLINK_COM.encode("latin-1"), ["temp", "wind speed", "wind_direction"])
    assert table.times[1] == NOON - 19.5 * 86_400
    assert_array_equal(list(table.columns.values()), [[17.5, np.nan], [3.2, 0], [112.5, np.nan]])
    assert [unit.symbol for unit in table.units.values()] == ["C", "km/h", "deg"]


@pytest.mark.parametrize("content", [PQUBE, PQUBE.replace("2026/06/21", "21/06/2026")])
def test_pqube_trends(read, content):
    table = read(content, ["Real Power 10-Cycle Avg", "frequency (1-cyc) avg", "energy"])
    assert table.times.tolist() == [NOON, NOON + 300, NOON + 600]
    assert [values[0] for values in table.columns.values()] == [4.21, 50.012, 45000.35]
    assert [unit.symbol for unit in table.units.values()] == ["kW", "Hz", "kWh"]
