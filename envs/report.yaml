# Figures and the page. abagen and plotly are here for their data files.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - jinja2=3.1.6
  - lazy-loader=0.6
  - matplotlib-base=3.11.2
  - netcdf4=1.7.4
  - nibabel=5.4.2
  - nilearn=0.13.1
  - numpy=2.4.6
  - pandas=3.0.6
  - pillow=12.3.0
  - plotly=7.1.0
  - pydantic=2.14.1
  - pyyaml=6.0.3
  - scipy=1.17.1
  - threadpoolctl=3.7.0
  - xarray=2026.9.0
  - pip
  - pip:
      - abagen==0.1.3
