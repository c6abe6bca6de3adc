"""Estimates of the memory, disk and time that each job needs."""
