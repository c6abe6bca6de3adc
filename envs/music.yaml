# Features of music.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - lazy-loader=0.6
  - librosa=0.11.0
  - netcdf4=1.7.4
  - numpy=2.4.6
  - pandas=3.0.6
  - pydantic=2.14.1
  - pysoundfile=0.14.0
  - scipy=1.17.1  # librosa's Fourier transforms
  - soxr-python=1.0.0  # librosa's resampling
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
