"""The service: config, ticks, the engine, the store, the daemon and the commands."""
