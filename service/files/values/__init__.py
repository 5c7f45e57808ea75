"""What one cell or heading says: words, numbers, durations, dates and periods. Every stage uses these."""
