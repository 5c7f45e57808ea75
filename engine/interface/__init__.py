"""All that prediction, summaries, maintenance and simulation know of a model: a weighted set of lives.

They don't know its family, how many parameters it has, or how the weights were found. `engine.families` and
`engine.inference` implement this interface, and a test keeps the folders after them from importing either.
"""
