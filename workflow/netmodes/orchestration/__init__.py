"""Everything that touches Snakemake. No other package imports it."""
