# conda env create -f environment.yml
# A test keeps this in step with pyproject.toml.
name: wec_kit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - cloudpickle>=3.0
  - contourpy>=1.2.1
  - distributed>=2025.1
  - furo>=2024.8
  - h5py>=3.11
  - hypothesis>=6.100
  - ipykernel>=6.17.1
  - ipython>=7.34
  - ipywidgets>=8.1
  - jinja2>=3.1
  - joblib>=1.5
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - meshio>=5.3.5
  - mypy>=1.11
  - myst-nb>=1.2
  - nbconvert>=7.16
  - nbformat>=5.9
  - netcdf4>=1.7.1
  - numba>=0.61
  - numpy>=2.0.1
  - openpyxl>=3.1
  - pandas>=2.2.2,<3
  - papermill>=2.6
  - pillow>=10
  - pint>=0.24.4
  - platformdirs>=4
  - psutil>=5.9
  - pyogrio>=0.11
  - pyproj>=3.6
  - pytest-xdist>=3.6
  - pytest>=8
  - rasterio>=1.4
  - ruff>=0.8
  - scipy>=1.15
  - shapely>=2.1
  - tqdm>=4.66
  - traitlets>=5.14
  - xarray>=2025.1
  - pip
  - pip:
      # conda-forge is behind on these, or lacks them.
      - capytaine>=3.0,<3.1
      - cma>=4.5
      - manifold3d>=4.0
      - playwright>=1.48
      - sphinx-mathjax-offline>=0.0.2
      - threadpoolctl>=3.8
      - trimesh>=5.2
      - wavespectra>=4.4
      - --editable .
