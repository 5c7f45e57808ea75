"""What was observed: lifetimes and repairs as rows, the columns that tell units apart, and summaries."""
