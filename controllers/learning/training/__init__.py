"""Training runs: their settings, algorithms, checkpoints and demonstrations."""
