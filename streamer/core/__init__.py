"""The deterministic core: readings become ticks, and ticks become forecasts."""
