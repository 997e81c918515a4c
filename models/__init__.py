"""Learning, and nothing else: arrays in, arrays out; no clock, file or socket."""
