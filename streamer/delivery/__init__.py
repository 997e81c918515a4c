"""From reports to the outbox, and from there to the sinks."""
