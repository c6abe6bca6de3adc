"""Turn the data that users pass to our functions into labelled arrays, or refuse it."""
