"""The third stage: the role of each column."""
