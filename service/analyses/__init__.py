"""One function for each question: a request in, calls to the engine, warnings, and an answer out."""
