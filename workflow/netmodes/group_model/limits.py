"""The group model's constants. The report reads them here, without importing numba."""

#: The t-value that is subtracted. Noise exceeds it in about 2% of the cells, in each direction.
FLOOR = 2.0
#: Components overlap if both their courses and their spectra have a cosine above this.
OVERLAP = 0.2
#: Overlapping components are one network if their maps of edges correlate more than this.
SAME_NETWORK = 0.45
