"""Devices that must be asked for their readings."""
