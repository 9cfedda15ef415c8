# shellcheck shell=bash disable=SC2154
# The conda environment of scripts/run, which sets checkout, engine and tools.

conda_tool() { type -P micromamba || type -P mamba || type -P conda; }

# The packages of environment.yml, a line each. Only micromamba can add packages to those of a
# file, and conda's own way of reading one cannot be kept from the user's channels.
conda_packages() {
    local prefix='  - '
    if [ "$tools" = bench ]; then prefix='  (# bench )?- '; fi
    sed -n -E "/^dependencies:/,\$ s/^$prefix//p" "$checkout/scripts/environment.yml"
}

# prefix_of FOLDER: the path by which FOLDER/env is used. conda writes that path into R's shell
# scripts and makefiles without quotes. So one with a space or the like gets a plain link.
prefix_of() {
    local real links=/var/tmp/rfsrc_py-$UID
    real=$(cd "$1" && pwd -P)/env
    if [[ $real != *[^[:alnum:]_./@+-]* ]]; then
        echo "$real"
        return
    fi
    [ -d "$links" ] || mkdir -m 700 "$links"
    if [ -L "$links" ] || [ ! -O "$links" ]; then
        fail "$links is not yours. Set RFSRC_CACHE to a folder with no space in its path"
    fi
    echo "$links/$(cksum <<<"$real" | cut -d" " -f1)"
}

# from_conda_forge create|install PREFIX PACKAGE...: the tool gets a home folder and a package
# cache of its own, so it reads none of the user's settings and leaves nothing among them.
from_conda_forge() (
    home=$2.home
    tool=$(conda_tool)
    options=(--yes --override-channels --channel conda-forge --no-pin)
    if [ "${tool##*/} $1" = "conda create" ]; then options+=(--no-default-packages); fi
    unset CONDARC MAMBARC XDG_CONFIG_HOME XDG_CACHE_HOME "${!CONDA_@}" "${!MAMBA_@}"
    export MAMBA_NO_RC=true # As a variable, since mamba 1.5 refuses --no-rc.
    # mamba has certificates of its own, and would not trust a company's proxy.
    if [ -n "${SSL_CERT_FILE:-}" ]; then
        export CONDA_SSL_VERIFY=$SSL_CERT_FILE MAMBA_SSL_VERIFY=$SSL_CERT_FILE
    fi
    trap 'rm -rf "$home"' EXIT
    rm -rf "$home"
    mkdir -p "$home"
    HOME=$home MAMBA_ROOT_PREFIX=$home/mamba CONDA_PKGS_DIRS=$home/packages \
        "$tool" "$1" --prefix "$2" "${options[@]}" "${@:3}"
)

# create_environment FOLDER: makes FOLDER/env.
create_environment() {
    local name prefix packages=()
    while IFS= read -r name; do packages+=("$name"); done < <(conda_packages)
    rm -rf "$1"
    mkdir -p "$1"
    prefix=$(prefix_of "$1")
    rm -rf "$prefix"
    from_conda_forge create "$prefix" "${packages[@]}"
    # The tools would follow a link and write its target's path, so it is made only afterwards.
    [ -e "$1/env" ] || mv "$prefix" "$1/env"
}

# use_environment FOLDER: puts its programs first, and hides the user's own libraries from them. It
# sets prefix.
use_environment() {
    prefix=$(prefix_of "$1")
    # A link is made here, and again whenever the system has cleared it away.
    [ -e "$prefix" ] || ln -sfn "$(cd "$1" && pwd -P)/env" "$prefix"
    unset PYTHONHOME PYTHONPATH VIRTUAL_ENV LD_LIBRARY_PATH "${!R_@}"
    export PATH=$prefix/bin:$PATH PYTHONNOUSERSITE=1
    export R_HOME=$prefix/lib/R R_LIBS_USER=NULL
    export R_ENVIRON_USER=/dev/null R_PROFILE_USER=/dev/null R_MAKEVARS_USER=/dev/null
    if [[ $OSTYPE == linux* ]]; then R_MAKEVARS_USER=$checkout/scripts/Makevars; fi
}

# take_conda_forges_engine FOLDER
take_conda_forges_engine() {
    say "that failed, so conda-forge's older randomForestSRC is installed instead" 2>&3
    from_conda_forge install "$prefix" 'r-randomforestsrc>=3.6'
    (run_local rfsrc-py doctor) | sed -n -E '/^(randomForestSRC|OpenMP|Lacks) /p' >&3
    say "to get version $engine later, delete $1 and run the command again, with the address
of a CRAN mirror that this machine reaches in RFSRC_CRAN" 2>&3
}

build_conda_stage() {
    case $2 in
        packages)
            say "setting up R and Python in $1 (once; the log is $1.log)" 2>&3
            say "1 of 2: installing packages from conda-forge (700 MB; about a minute)" 2>&3
            create_environment "$1"
            ;;
        engine)
            say "2 of 2: building randomForestSRC $engine from CRAN (under a minute)" 2>&3
            use_environment "$1"
            rm -rf "$R_HOME"/library/00LOCK* # An interrupted build leaves this behind.
            MAKEFLAGS=-j$(getconf _NPROCESSORS_ONLN)
            export MAKEFLAGS
            (run_local rfsrc-py doctor --install) || take_conda_forges_engine "$1"
            ;;
    esac
}

run_in_conda() {
    local folder
    folder=$cache/conda-$(cksum <<<"$engine $(conda_packages)" | cut -d" " -f1)
    if [ ! -e "$folder/.done-engine" ]; then
        conda_tool >/dev/null || fail "the conda route needs micromamba, mamba or conda on the PATH"
        build_in_stages "$folder" build_conda_stage packages engine
    fi
    use_environment "$folder"
    run_local "$@"
}
