"""Monte Carlo: many samples at once, through the same engine that answers one."""
