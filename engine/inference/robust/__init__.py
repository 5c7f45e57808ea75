"""The robust posterior, for real fleets: they follow no family for long, and their hazard changes with the date."""
