"""Seeded property tests. FUZZ_EXAMPLES=20000 turns them into a long search with new seeds."""

import csv
import io
import os
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tickcast.adapters.errors import InputError

seeded = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    deadline=None,
    database=None,
)
numbers = st.floats(allow_nan=False, allow_infinity=False)
FORMS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y/%m/%d %H:%M",
    "%d.%m.%y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %R",
]
ZONES = ["UTC", "Europe/Madrid", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"]
SAMPLES = [
    "time,p (kW),t\n2026-06-21T12:00:00Z,1.5,20\n2026-06-21T12:05:00+00:00,,21\n",
    'Roof\nFecha;Hora;P\n;;kW\n25/10/26;2:30;"1.234,5"\n25/10/26;2:00;1,234\n26/10/26;24:00;-\n',
    "                Wind\n  Date    Time   Dir   Bar\n-----\n 9.11.16 0:05a   SE  1008.2\n",
    "Year,Month,Day,Hour,p\n2026,3,29,2,1\n2026,3,29,3,2\n",
    "t\tp\n46194.5\t1\n1782043200\t2\n740154.5\t3\n2026062112\t4\n",
]
PIECES = [
    *'0129,;.:/-+"\t\n\r\0 eTZp',
    "time",
    "9999",
    "1e999",
    "\u0130",
    "\u0663",
    "\u00b2",
    "\x1f",
]


@seeded
@given(st.lists(numbers, min_size=1, max_size=20), st.sampled_from(["{!r}", "{:.3f}", "{:.20e}"]))
def test_numbers_equal_float_bit_for_bit(read, values, form):
    cells = [form.format(value) for value in values]
    table = read("time,p\n" + "".join(f"{1782043200 + i},{c}\n" for i, c in enumerate(cells)))
    assert table.columns["p"].tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@seeded
@given(
    start=st.integers(1_500_000_000 // 900, 1_900_000_000 // 900).map(lambda count: count * 900),
    step=st.sampled_from([60, 900, 3600, 21_600]),
    hundredths=st.lists(st.integers(-(10**8), 10**8), min_size=2, max_size=40),
    form=st.sampled_from(FORMS),
    zone=st.sampled_from(ZONES),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    digits=st.sampled_from([0, 2, 3]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    direction=st.sampled_from([1, -1]),
)
def test_a_file_is_read_right_or_asks_for_an_option(
    read, start, step, hundredths, form, zone, separator, marks, digits, encoding, direction
):
    truth = {start + step * i: round(value / 100, digits) for i, value in enumerate(hundredths)}
    rows = [
        (
            datetime.fromtimestamp(time, ZoneInfo(zone)).strftime(form),
            f"{value:,.{digits}f}".translate(str.maketrans(",.", marks)),
        )
        for time, value in truth.items()
    ]
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerows([("Día", "Energía"), *rows[::direction]])
    content = text.getvalue().encode(encoding)
    # Between commas, 1.234 is taken as a decimal: no program groups with points there.
    options = {"decimal": marks[1]} if separator == "," and marks[0] == "." else {}
    try:
        table = read(content, timezone=zone, **options)
    except InputError as error:
        if "hour that repeats" in str(error):
            return
        order = "mdy" if form.startswith("%m") else "dmy"
        table = read(content, timezone=zone, decimal=marks[1], date_order=order)
        assert any(option in str(error) for option in ("--decimal", "--date-order"))  # noqa: PT017
    found = dict(zip(table.times, table.columns["Energía"], strict=True))
    assert found.items() <= truth.items()
    assert len(found) == len(truth) or "hour that repeats" in "".join(table.notes)


@seeded
@given(
    text=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(
            st.integers(0, 100), st.integers(0, 6), st.sampled_from(PIECES) | st.text(max_size=2)
        ),
        max_size=6,
    ),
    timezone=st.none() | st.sampled_from(ZONES),
    date_order=st.sampled_from([None, "dmy", "ymd"]),
)
def test_damage_gives_a_sound_table_or_a_message(read, text, edits, timezone, date_order):
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    try:
        table = read(text, timezone=timezone, date_order=date_order)
    except InputError:
        return
    assert np.isfinite(table.times).all()
    assert (np.diff(table.times) > 0).all()
    for values in table.columns.values():
        assert values.shape == table.times.shape
        assert not np.isinf(values).any()
