"""Stages that several analyses share, from a subject's series to the group's tests."""
