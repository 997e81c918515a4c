"""Further networks from the studies. Each changes one part: the body, the head or the rows."""
