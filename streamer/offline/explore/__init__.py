"""Looking at a file before trusting it: what `tickcast explore` finds and writes."""
