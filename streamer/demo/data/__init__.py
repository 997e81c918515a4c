"""Measurements, under the licences in README.md."""
