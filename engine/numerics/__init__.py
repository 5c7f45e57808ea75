"""General numerical methods that know nothing of life data. All work on many problems at once."""
