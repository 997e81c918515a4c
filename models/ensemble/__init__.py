"""From the experts' answers to one calibrated forecast."""
