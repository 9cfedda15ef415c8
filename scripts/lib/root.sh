# shellcheck shell=bash disable=SC2154
# The private Debian root of scripts/run, which sets checkout, suite and recipe.

root_is_possible() {
    [ "$(id -u)" = 0 ] && unshare --mount true 2>/dev/null &&
        { command -v debootstrap || command -v apt-get; } >/dev/null
}

# bootstrap_debian SUITE FOLDER: a minimal Debian that reaches what this machine reaches.
bootstrap_debian() {
    if ! command -v debootstrap >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq debootstrap debian-archive-keyring
    fi
    # An older debootstrap does not know newer suites by name; they all use sid's script.
    unshare --mount debootstrap --variant=minbase "$1" "$2" http://deb.debian.org/debian \
        /usr/share/debootstrap/scripts/sid
    mkdir -p "$2/etc/ssl"
    if [ -f /etc/ssl/certs/ca-certificates.crt ]; then
        cp /etc/ssl/certs/ca-certificates.crt "$2/etc/ssl/extra-ca.crt"
    fi
}

build_root_stage() {
    say "setting up Debian $suite, $2 (once; a few minutes; log in $1.log)" 2>&3
    if [ "$2" = base ]; then
        rm -rf --one-file-system "$1"
        bootstrap_debian "$suite" "$1"
    else
        unshare --mount "$checkout/scripts/lib/enter-root" "$1" / "$checkout" -- \
            "$checkout/docker/provision.sh" "$2"
    fi
}

run_in_root() {
    local root=$cache/$suite-$recipe paths
    root_is_possible || fail "a private root needs root rights, unshare and debootstrap"
    [ -e "$root/.done-dev" ] || build_in_stages "$root" build_root_stage base runtime dev
    mapfile -t paths < <(shared_paths "$@")
    RFSRC_VIA=local exec unshare --mount "$checkout/scripts/lib/enter-root" \
        "$root" "$(pwd -P)" "${paths[@]}" -- "$checkout/scripts/run" "$@"
}
