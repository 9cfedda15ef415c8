# shellcheck shell=bash disable=SC2154
# The conda environment of scripts/run, which sets checkout and tools.

conda_tool() { type -P micromamba || type -P mamba || type -P conda; }

# The packages of environment.yml, a line each. Only micromamba can add packages to those of a
# file, and conda's own way of reading one cannot be kept from the user's channels.
conda_packages() {
    local prefix='  - '
    if [ "$tools" = bench ]; then prefix='  (# bench )?- '; fi
    sed -n -E "/^dependencies:/,\$ s/^$prefix//p" "$checkout/scripts/environment.yml"
}

# create_environment FOLDER: makes FOLDER/env. The tool gets a home folder and a package cache of
# its own, so it reads none of the user's settings and leaves nothing among them.
create_environment() {
    local tool name packages=() options=(--yes --override-channels --channel conda-forge)
    tool=$(conda_tool)
    while IFS= read -r name; do packages+=("$name"); done < <(conda_packages)
    if [ "${tool##*/}" = conda ]; then
        options+=(--no-default-packages --no-pin)
    else
        options+=(--no-rc)
    fi
    unset CONDARC MAMBARC XDG_CONFIG_HOME XDG_CACHE_HOME "${!CONDA_@}" "${!MAMBA_@}"
    # mamba has certificates of its own, and would not trust a company's proxy.
    if [ -n "${SSL_CERT_FILE:-}" ]; then
        export CONDA_SSL_VERIFY=$SSL_CERT_FILE MAMBA_SSL_VERIFY=$SSL_CERT_FILE
    fi
    rm -rf "$1"
    mkdir -p "$1/home"
    HOME=$1/home MAMBA_ROOT_PREFIX=$1/home/mamba CONDA_PKGS_DIRS=$1/home/packages \
        "$tool" create --prefix "$1/env" "${options[@]}" "${packages[@]}"
    rm -rf "${1:?}/home"
}

# use_environment FOLDER: puts its programs first, and hides the user's own libraries from them.
use_environment() {
    unset PYTHONHOME PYTHONPATH VIRTUAL_ENV LD_LIBRARY_PATH "${!R_@}"
    export PATH=$1/env/bin:$PATH PYTHONNOUSERSITE=1
    export R_HOME=$1/env/lib/R R_LIBS_USER=NULL
    export R_ENVIRON_USER=/dev/null R_PROFILE_USER=/dev/null R_MAKEVARS_USER=/dev/null
}

build_conda_stage() {
    case $2 in
        packages)
            say "setting up R and Python in $1 (once; the log is $1.log)" 2>&3
            say "1 of 2: installing packages from conda-forge (700 MB; about a minute)" 2>&3
            create_environment "$1"
            ;;
        engine)
            say "2 of 2: building randomForestSRC from CRAN (under a minute)" 2>&3
            use_environment "$1"
            rm -rf "$R_HOME"/library/00LOCK* # An interrupted build leaves this behind.
            MAKEFLAGS=-j$(getconf _NPROCESSORS_ONLN) run_local rfsrc-py doctor --install
            ;;
    esac
}

run_in_conda() {
    local folder
    folder=$cache/conda-$(conda_packages | cksum | cut -d" " -f1)
    if [ ! -e "$folder/.done-engine" ]; then
        conda_tool >/dev/null || fail "the conda route needs micromamba, mamba or conda on the PATH"
        build_in_stages "$folder" build_conda_stage packages engine
    fi
    use_environment "$folder"
    run_local "$@"
}
