"""The mathematics: NumPy and SciPy only, with no I/O and no state beyond bounded caches."""
