"""Life distributions, each given by its cumulative hazard: the families, and composites that wrap any other."""
