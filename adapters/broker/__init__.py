"""A small MQTT broker in this process, for the demo and for sites that have none."""

from .server import embedded_broker

__all__ = ["embedded_broker"]
