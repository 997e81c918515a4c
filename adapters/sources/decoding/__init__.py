"""Pure functions from what devices send to numbers and times."""
