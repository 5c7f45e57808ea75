"""The second stage: from a grid to a table, which is its headings and its rows of data."""
