"""Destinations of forecasts and alerts."""
