"""The live loop: runs that are flown while they are shown."""
