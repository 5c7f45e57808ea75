"""The first stage: from the bytes of a text file or a workbook to grids of text."""
