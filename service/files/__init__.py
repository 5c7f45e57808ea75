"""Read life data from the files that people keep. What can be read two ways is asked about, never guessed.

A file passes through four stages, in `parts`. Each imports only from those before it, and from `values`.

container   bytes → grids of text cells
table       grid → headings and rows of data
roles       table → a role for each column
layout      columns with roles → lives → a sample

`importer` joins the files and accounts for them, `bad_rows` finds the rows to leave out, and `questions` tries each
choice of a question.
"""
