"""The built-in page, the JSON API, the metrics and the health check."""
