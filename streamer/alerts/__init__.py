"""Alert rules: what fires, and when it resolves."""
