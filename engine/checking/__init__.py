"""Hold a model against its data: what they say without it, and how well it fits."""
