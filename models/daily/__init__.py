"""The day-ahead methods for demand. They work on the target itself, in half-hours and days."""
