# Connectivity, decomposition and tests.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - h5py=3.16.0
  - lazy-loader=0.6
  - netcdf4=1.7.6
  - numba=0.68.1
  - numpy=2.4.6
  - pydantic=2.14.4
  - scipy=1.17.1
  - tensorly=0.10.0
  - threadpoolctl=3.8.0
  - xarray=2026.9.0
