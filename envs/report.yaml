# Figures and the page. abagen and plotly are here for their data files.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - jinja2=3.1.6
  - lazy-loader=0.6
  - matplotlib-base=3.11.2
  - netcdf4=1.7.6
  - nibabel=5.5.0
  - nilearn=0.13.1
  - numpy=2.4.6
  - pandas=3.1.2
  - pillow=13.0.0
  - plotly=7.2.0
  - pydantic=2.14.4
  - pyyaml=6.0.5
  - scipy=1.17.1
  - threadpoolctl=3.8.0
  - xarray=2026.9.0
  - pip
  - pip:
      - abagen==0.1.3
