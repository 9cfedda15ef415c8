# shellcheck shell=bash disable=SC2154
# The private Debian root of scripts/run, which sets checkout, suite, stages and recipe.

cache=${RFSRC_CACHE:-${XDG_CACHE_HOME:-${HOME:-/root}/.cache}/rfsrc_py}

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

# A stage is marked only once it has finished, so an interrupted one is done again.
# The lock makes a second caller wait for the first.
prepare_root() (
    root=$1
    mkdir -p "$cache"
    exec 9>"$root.lock" >&2 </dev/null
    flock 9
    for stage in base "${stages[@]}"; do
        if [ -e "$root/.done-$stage" ]; then continue; fi
        say "setting up Debian $suite, $stage (once; a few minutes; log in $root.log)"
        set +e
        (
            set -e
            if [ "$stage" = base ]; then
                rm -rf --one-file-system "$root"
                bootstrap_debian "$suite" "$root"
            else
                unshare --mount "$checkout/scripts/lib/enter-root" "$root" / "$checkout" -- \
                    "$checkout/docker/provision.sh" "$stage"
            fi
        ) >>"$root.log" 2>&1
        status=$?
        set -e
        if [ "$status" != 0 ]; then
            tail -n 20 "$root.log"
            fail "set-up failed; run the command again to retry"
        fi
        touch "$root/.done-$stage"
    done
)

run_in_root() {
    local root=$cache/$suite-$recipe paths
    root_is_possible || fail "a private root needs root rights, unshare and debootstrap"
    [ -e "$root/.done-$tools" ] || prepare_root "$root"
    mapfile -t paths < <(shared_paths "$@")
    RFSRC_VIA=local exec unshare --mount "$checkout/scripts/lib/enter-root" \
        "$root" "$(pwd -P)" "${paths[@]}" -- "$checkout/scripts/run" "$@"
}
