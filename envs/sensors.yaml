# Reading, cleaning and epochs. MNE's ICA runs on scikit-learn.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - lazy-loader=0.6
  - mne-base=1.13.2
  - netcdf4=1.7.4
  - numba=0.68.0  # MNE rounds differently without it
  - numpy=2.4.6
  - pydantic=2.14.1
  - pymatreader=1.3.2
  - scikit-learn=1.9.1
  - scipy=1.17.1
  - soxr-python=1.0.0
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
  - pip
  - pip:  # for some vendors' formats, and for preprocess.ica.classifier
      - antio==0.7.1
      - curryreader==0.1.2
      - defusedxml==0.7.1
      - mffpy==0.11.0
      - mne-icalabel==0.10.0
      - onnxruntime==1.32.0
      - python-picard==0.8.2
      - mne-bids==0.20.0
