"""Nonnegative CP of the change that a group shares, and the test of its components."""
