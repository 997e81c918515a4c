"""From raw ticks to rows that are free of the unit, the sun and the season."""
