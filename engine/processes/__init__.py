"""What happens after a failure (nothing, a renewal or a minimal repair), and the counts and costs that follow."""
