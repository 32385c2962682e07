"""The benchmark: every task of the suite flown by each policy, and what the scores add up to."""
