"""Find networks by a test of the tensor itself, with no model to size."""
