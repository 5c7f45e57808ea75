"""Read life data from the files that people keep. What can be read two ways is asked about, never guessed.

A file passes through these stages, which `importer` joins:

bytes → grid of text cells   encodings, text, separators; workbooks, unpack
grid → table                 tables, headers
table → a role per column    vocabulary, roles
columns → lives              layouts, warranty; outcomes, quantities, dates
"""
