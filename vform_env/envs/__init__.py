"""The simulation behind each library's API: Gymnasium, PettingZoo and Stable-Baselines3."""
