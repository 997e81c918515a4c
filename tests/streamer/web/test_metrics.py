from prometheus_client.parser import text_string_to_metric_families

from tickcast.streamer.health import Feed, Health, Problem
from tickcast.streamer.store.outbox import QueueCounts
from tickcast.streamer.web.metrics import METRICS

NAME = 'the "roof"\\{a}'


def scrape(served):
    families = text_string_to_metric_families(served.get("/metrics").body.decode())
    return [sample for family in families for sample in family.samples]


def test_a_scrape_tells_the_health_and_the_latest_forecast(start, readings):
    served = start([NAME])
    report = served.record(readings, NAME, firing=lambda time: {"stuck": "it is"})
    latest = report.documents["power"]
    feeds = [Feed(NAME, "power", 12, {"late": 3})]
    served.health = Health(0, [Problem("mqtt", "is down")], feeds, {"hook": QueueCounts(4, 5, 6)})
    samples = scrape(served)

    def value(name, **labels):
        (found,) = (
            each.value
            for each in samples
            if each.name == f"tickcast_{name}" and labels.items() <= each.labels.items()
        )
        return found

    assert {f"tickcast_{name}" for name in METRICS} <= {each.name for each in samples}
    assert (value("up"), value("problems")) == (1, 1)
    assert value("feed_age_seconds", site=NAME, signal="power") == 12
    assert value("readings_rejected_total", reason="late") == 3
    sink = ("sink_queued_items", "sink_dropped_items_total", "sink_refused_items_total")
    assert [value(name, sink="hook") for name in sink] == [4, 5, 6]
    assert value("forecast_issued_timestamp_seconds", target="power") == report.issued
    assert value("forecast_mean", horizon_s="3600") == latest["forecast"][-1]["mean"]
    assert value("forecast_mae", horizon_s="300") == latest["scores"][0]["mae"]
    assert value("forecast_coverage_ratio", horizon_s="3600") == latest["scores"][-1]["picp"]
    assert value("energy", span="today_so_far") == latest["energy"]["today_so_far"]
    assert value("alert_firing", site=NAME, rule="stuck") == 1


def test_what_is_unknown_or_no_longer_configured_has_no_sample(start, readings):
    start(["barn"]).record(readings[:3], "barn")
    served = start(["roof"])
    served.health = Health(0, [], [Feed("roof", "power", None, {})], {})
    names = [each.name for each in scrape(served) if each.name.startswith("tickcast")]
    assert names == ["tickcast_up", "tickcast_problems"]
