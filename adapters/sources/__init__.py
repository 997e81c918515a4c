"""Live sources of readings."""
