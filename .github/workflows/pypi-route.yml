# The ordinary route: R from CRAN's builds, and the newest Python packages from PyPI.
name: PyPI route

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    env:
      RPY2_CFFI_MODE: ABI # so that rpy2 installs without R
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      # mypy reads these two libraries' own types, which change from one release to the next.
      - run: pip install -e '.[dev]' 'numpy==2.5.*' 'matplotlib==3.11.*'
      - run: scripts/lint
      - run: scripts/check-docs

  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", r: release }
          - { python: "3.14", r: release }
          - python: "3.12"
            r: "4.3"
            pins: rpy2==3.6.6 rpy2-rinterface==3.6.5 rpy2-robjects==3.6.4
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - name: Install what rpy2, igraph and the locale test need
        run: |
          sudo apt-get update
          sudo apt-get install -y libtirpc-dev libdeflate-dev libzstd-dev libglpk-dev libuv1-dev
          sudo locale-gen en_US.UTF-8
          echo "LD_LIBRARY_PATH=$(R RHOME)/lib:$LD_LIBRARY_PATH" >> "$GITHUB_ENV"
      - run: pip install -e '.[dev]' ${{ matrix.pins }}
      - run: rfsrc-py doctor --install
      - run: Rscript -e 'install.packages("caret"); loadNamespace("caret")'
      - run: pytest
      - run: pytest --noconftest --numprocesses=0 tests/files/delta_tables.py
