"""What a policy is, how one is named and built, and how it is asked for an action."""
