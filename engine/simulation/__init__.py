"""Monte Carlo studies, which pass many samples at once through the same engine that analyses one."""
