"""The table `[sites.SITE.targets.TARGET.alerts]`."""

from ...adapters.settings import Settings


class AlertSettings(Settings):
    """Which rules watch a target, and their thresholds."""
