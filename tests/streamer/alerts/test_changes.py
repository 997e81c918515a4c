from tickcast.streamer.alerts.changes import AlertLog


def test_each_change_is_announced_once_also_across_a_restart():
    firing = {"power": {"stale": "It is silent."}}
    (began,) = AlertLog("roof").changes(0, firing)
    assert began == (0, "roof", "power", "stale", "firing", "It is silent.")
    restarted = AlertLog("roof", [began])
    assert restarted.changes(300, firing) == []
    (ended,) = restarted.changes(5400, {"power": {}})
    assert (ended.state, ended.message) == ("resolved", "Ended after 90min. It was: It is silent.")


def test_a_new_message_is_announced_without_resolving():
    log = AlertLog("roof")
    log.changes(0, {"power": {"stale": "One feed."}})
    (update,) = log.changes(300, {"power": {"stale": "Two feeds."}})
    assert (update.state, update.message) == ("firing", "Two feeds.")
