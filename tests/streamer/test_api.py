import pickle
from dataclasses import astuple
from datetime import UTC, datetime, timedelta

import pytest

from support.product import PV_SITE, pv_readings, write_pv_file
from tickcast.adapters.files import FileOptions
from tickcast.streamer import InputError, Stream, parse_config
from tickcast.streamer.core.engine import Engine
from tickcast.streamer.offline.replay import Replay, read_site_table

CONFIG = parse_config(PV_SITE + 'model = "persistence"')
NOON = datetime(2025, 6, 21, 20, tzinfo=UTC)


def test_a_stream_says_what_a_backtest_says_also_after_pickling(tmp_path):
    readings, (name, site) = pv_readings(200), CONFIG.site()
    stream, predictions = Stream(CONFIG), []
    for index, (time, watts) in enumerate(readings):
        if index == 100:
            stream = pickle.loads(pickle.dumps(stream))
        predictions += stream.feed("power", datetime.fromtimestamp(time, UTC), watts)
    predictions += stream.advance(datetime.fromtimestamp(readings[-1][0] + 300, UTC))

    table = read_site_table(write_pv_file(tmp_path / "a.csv", readings), FileOptions(), site)
    engine = Engine(site)
    assert [(p.issued.timestamp(), p.time.timestamp(), *astuple(p)[2:]) for p in predictions] == [
        row
        for tick in Replay(site, table)
        for each in engine.step(tick)
        for row in each.table(name)
    ]


def test_bad_readings_are_counted_and_wrong_calls_explained():
    stream = Stream(CONFIG)
    for minutes, watts in [(0, 1), (0, 1), (-6, 1), (1, float("nan"))]:
        assert stream.feed("power", NOON + timedelta(minutes=minutes), watts) == []
    assert stream.rejected == {"repeated": 1, "late": 1, "out_of_range": 1}
    with pytest.raises(InputError, match="did you mean 'power'"):
        stream.feed("powr", NOON, 1)
    with pytest.raises(InputError, match="no time zone"):
        stream.feed("power", NOON.replace(tzinfo=None), 1)
