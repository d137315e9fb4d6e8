"""Which runs a design needs, and how they become its estimate."""
