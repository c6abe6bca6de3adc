"""Explain a network by the few connections between sources that its cross-spectra need."""
