# The test of the whole brain, graph measures, and the subjects' tables.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - h5py=3.16.0
  - lazy-loader=0.6
  - mne-base=1.13.2
  - netcdf4=1.7.4
  - networkx=3.6.1
  - numba=0.68.0
  - numpy=2.4.6
  - pydantic=2.14.1
  - scipy=1.17.1
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
