"""The files that users keep: results, trajectories and start tables."""
