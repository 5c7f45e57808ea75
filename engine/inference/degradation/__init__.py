"""The fit of a degradation model to condition readings, and the lives that follow from it."""
