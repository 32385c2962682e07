"""What is built on Stable-Baselines3: wrappers, networks, loading and export."""
