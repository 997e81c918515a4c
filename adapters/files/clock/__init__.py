"""From the stamps in a file to ascending instants in UTC."""
