# R and the current Python libraries, from conda-forge. scripts/run builds this by itself.
# To build it with your own tool, from the top of a checkout:
#
#   conda env create --file scripts/environment.yml
#   conda activate rfsrc-py
#   pip install --no-deps --no-build-isolation .
#   rfsrc-py doctor --install
#
# The last line builds randomForestSRC from CRAN. The one on conda-forge is older, uses one core,
# and is not built for Arm.
#
# pyproject.toml is the list of our Python libraries, and a test holds this file to it. The lower
# bounds of NumPy, pandas, rpy2 and scikit-learn are higher here, so that no other package can hold
# them back unnoticed. scripts/run reads one package a line.
name: rfsrc-py
channels:
  - conda-forge
dependencies:
  - python>=3.13,<3.14
  - pip>=25
  # R, which brings its compilers, and the R packages that randomForestSRC imports
  - r-base>=4.5,<5
  - r-data.tree>=1.1
  - r-diagrammer>=1.0
  # The package
  - charset-normalizer>=3.4
  - jinja2>=3.1
  - joblib>=1.4
  - matplotlib-base>=3.10
  - numpy>=2.5
  - openpyxl>=3.1
  - pandas>=3.0
  - psutil>=7.0
  - rpy2>=3.6
  - scikit-learn>=1.9
  - scipy>=1.15
  - tqdm>=4.67
  # Its extras
  - distributed>=2024.12
  - pyarrow>=25
  - pyreadstat>=1.2
  - xlrd>=2.0
  # The tests
  - hypothesis>=6.130
  - polars>=1.0
  - pytest>=8.3
  - pytest-cov>=5.0
  - pytest-xdist>=3.6
  - python-duckdb>=1.5
  - r-mass>=7.3
  - r-survival>=3.8
  - shap>=0.48
  - skops>=0.13
  - xlwt>=1.3
  # The other checks
  - furo>=2024.8
  - hatchling>=1.27
  - mypy>=1.20,<1.21
  - myst-parser>=4.0
  - python-build>=1.2
  - ruff>=0.16,<0.17
  - shellcheck>=0.10
  - sphinx>=8.1,<9
  # The benchmarks' peers and Spark, which scripts/run adds under RFSRC_TOOLS=bench
  # bench - boruta_py>=0.3
  # bench - catboost>=1.2
  # bench - lightgbm>=4.6
  # bench - openjdk>=21,<22
  # bench - pyspark>=4.1
