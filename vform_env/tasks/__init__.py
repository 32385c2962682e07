"""The tasks, one file each, on the seam that users get: `simulation.task.FlockTask`."""
