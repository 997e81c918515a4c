"""The outside world: devices, brokers, files, databases and notifications."""
