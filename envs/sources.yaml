# Head models, inverses, and what is computed through them.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - lazy-loader=0.6
  - mne-base=1.13.2
  - netcdf4=1.7.4
  - nibabel=5.4.2
  - numba=0.68.0
  - numpy=2.4.6
  - pydantic=2.14.1
  - pymatreader=1.3.2
  - scikit-learn=1.9.1  # MNE picks other vertices for oct spacings without it
  - scipy=1.17.1
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
  - pip
  - pip:  # for some vendors' formats
      - antio==0.7.1
      - curryreader==0.1.2
      - defusedxml==0.7.1
      - mffpy==0.11.0
      - mne-bids==0.20.0
