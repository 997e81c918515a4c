"""Killing a daemon again and again while it works."""

import time

from .product import pqube_messages, publish


def feed_with_kills(daemon, port, readings, kills, random):
    """Publish the readings in parts, and `kill -9` the daemon at a random moment of each part.

    Returns how many kills left work unfinished, as opposed to hitting an idle daemon.
    """
    size, unfinished = -(-len(readings) // kills), 0
    for first in range(0, len(readings), size):
        part = readings[first : first + size]
        if first and random.random() < 0.2:
            # This one may die while it starts, restores its models or takes its backlog.
            daemon.launch()
            publish(port, pqube_messages(part))
            time.sleep(random.uniform(0, 6))
        else:
            daemon.start()
            if first:
                daemon.wait_for_forecast(readings[first - 2][0])
            publish(port, pqube_messages(part))
            time.sleep(random.expovariate(1 / 0.15))
        daemon.kill()
        unfinished += daemon.query("SELECT max(forecast_until) FROM sites")[0][0] < part[-1][0]
    daemon.start()
    daemon.wait_for_forecast(readings[-1][0])
    return unfinished
