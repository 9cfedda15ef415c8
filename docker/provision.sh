#!/usr/bin/env bash
# Turns a bare Debian 13 (or later) system into one that runs rfsrc_py. The Docker image
# and the private root of scripts/run are both made by this script.
#
#   provision.sh runtime   R, randomForestSRC and the Python dependencies
#   provision.sh dev       after runtime: the tools for tests, packaging and docs
#
# RFSRC_CRAN names a CRAN mirror.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8
export RFSRC_CRAN=${RFSRC_CRAN:-https://cloud.r-project.org}
checkout=$(cd "$(dirname "$0")/.." && pwd)

apt_install() {
    dpkg --configure -a
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends \
        -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-unsafe-io "$@"
    apt-get clean
    # apt rebuilds the trust store, which drops a proxy's certificate; put it back.
    if [ -s /etc/ssl/extra-ca.crt ]; then
        cat /etc/ssl/extra-ca.crt >>/etc/ssl/certs/ca-certificates.crt
    fi
}

# install.packages() exits 0 when it fails, hence the loadNamespace().
cran_install() {
    Rscript --vanilla -e '
        wanted <- commandArgs(TRUE)
        install.packages(wanted, repos = Sys.getenv("RFSRC_CRAN"), quiet = TRUE,
                         Ncpus = parallel::detectCores())
        invisible(lapply(wanted, loadNamespace))' "$@"
}

has_package() { apt-cache show "$1" 2>/dev/null | grep '^Version:' >/dev/null; }

runtime() {
    apt_install ca-certificates r-base-core r-base-dev r-cran-diagrammer r-cran-r6 \
        r-cran-stringi python3 python3-pip python3-hatchling python3-rpy2 python3-numpy \
        python3-pandas python3-scipy python3-sklearn python3-matplotlib python3-joblib \
        python3-tqdm python3-jinja2 python3-psutil python3-openpyxl \
        python3-charset-normalizer python3-distributed python3-xlrd python3-pyreadstat
    MAKEFLAGS=-j$(nproc)
    export MAKEFLAGS R_MAKEVARS_USER=$checkout/scripts/Makevars
    Rscript --vanilla "$checkout/rfsrc_py/bridge/r/install.R" \
        "$(<"$checkout/scripts/engine-of-record")"
    # Debian 13 has no pyarrow, so there Parquet files are read through R.
    if has_package python3-pyarrow; then
        apt_install python3-pyarrow
    else
        cran_install nanoparquet
    fi
}

dev() {
    apt_install git locales python3-pytest \
        python3-pytest-xdist python3-hypothesis python3-imblearn python3-build python3-venv \
        python3-sphinx python3-myst-parser furo python3-xlwt r-cran-caret \
        python3-onnx python3-onnxruntime python3-pytest-cov postgresql
    # The parity tests need a locale that sorts factor levels unlike C does.
    localedef -i en_US -f UTF-8 en_US.UTF-8
}

case "${1:-}" in
    runtime | dev) "$1" ;;
    *)
        echo "usage: provision.sh runtime|dev" >&2
        exit 2
        ;;
esac
