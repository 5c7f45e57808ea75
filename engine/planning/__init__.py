"""Planning a life test: exactly where the shape is known, and by simulation otherwise."""
