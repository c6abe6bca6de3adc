"""What ``netmodes run`` shows while Snakemake runs."""
