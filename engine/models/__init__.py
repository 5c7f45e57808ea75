"""Models: which distribution holds, which of its parameters are unknown, and their prior."""
