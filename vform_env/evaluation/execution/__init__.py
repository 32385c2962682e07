"""Where runs are flown, and in what order."""
