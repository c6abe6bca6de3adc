# Simulated studies and planted sources. nilearn and abagen are here for their data files.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - lazy-loader=0.6
  - mne-base=1.13.2
  - netcdf4=1.7.4
  - nibabel=5.4.2
  - nilearn=0.13.1
  - numba=0.68.0  # MNE rounds differently without it
  - numpy=2.4.6
  - pybv=0.8.1
  - pydantic=2.14.1
  - pymatreader=1.3.2
  - scipy=1.17.1
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
  - pip
  - pip:
      - abagen==0.1.3
      - mne-bids==0.20.0
