"""The one step of a batch of flocks, and what they observe. It knows no library's API."""
