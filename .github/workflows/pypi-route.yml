# The ordinary route: R from CRAN's builds, and the newest Python packages from PyPI.
name: PyPI route

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - name: Install what rpy2, igraph and the locale test need
        run: |
          sudo apt-get update
          sudo apt-get install -y libtirpc-dev libdeflate-dev libzstd-dev libglpk-dev
          sudo locale-gen en_US.UTF-8
          echo "LD_LIBRARY_PATH=$(R RHOME)/lib:$LD_LIBRARY_PATH" >> "$GITHUB_ENV"
      - run: pip install -e '.[dev]'
      - run: rfsrc-py doctor --install
      - run: Rscript -e 'install.packages("caret"); loadNamespace("caret")'
      - run: pytest
