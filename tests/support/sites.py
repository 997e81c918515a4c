"""Small configs, and a store that is fed without a daemon."""

from tickcast.adapters.sources.protocol import Reading
from tickcast.streamer.config import parse_config
from tickcast.streamer.daemon.intake import Intake

NOON = 1_750_507_200
"""2025-06-21T12:00:00Z."""

LOAD_SITE = """
[sites.roof.signals.power]
topic = "power"
unit = "W"

[sites.roof.targets.power]
model = "persistence"
horizons = ["5min", "15min"]
"""


def site_of(tables):
    return parse_config(tables).sites["roof"]


class Feeder:
    """Each call is one transaction, as in the daemon."""

    def __init__(self, store, clock="event", tables=LOAD_SITE):
        self.store = store
        self.config = parse_config(f'[service]\nclock = "{clock}"\n{tables}')
        self.site = self.config.sites["roof"]

    def send(self, *pairs, now=NOON + 10**8, signal="power", stamped=True):
        """Deliver pairs of time and value, and return the reasons for rejections."""
        readings = [Reading("roof", signal, time, value, stamped) for time, value in pairs]
        return self._transact(now, lambda intake: intake.receive(readings))

    def tick(self, now):
        self._transact(now, Intake.close_due)

    def ticks(self, late=False):
        times = self.store.history.closed("roof", self.site.tick_s, 0)
        return self.store.history.read("roof", self.site, times, late)

    def values(self, late=False, signal="power"):
        """Each closed tick's value, by its seconds since noon."""
        return {tick.time - NOON: tick.values.get(signal) for tick in self.ticks(late)}

    def _transact(self, now, work):
        with self.store.transaction():
            intake = Intake(self.store, self.config.service, "roof", self.site, now)
            work(intake)
            intake.finish()
        return [rejection.reason for rejection in intake.rejections]
