"""Flying a trained agent, with NumPy alone."""
