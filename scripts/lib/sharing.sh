# shellcheck shell=bash disable=SC2154
# What keeps its path inside a container or a root. scripts/run sets checkout.

# Sharing one of these folders would hide part of the system that R is installed in.
is_system_folder() {
    case ${1%/}/ in
        / | /usr/ | /usr/local/ | /var/ | /var/lib/ | /etc/* | /proc/* | /sys/* | /dev/*) ;;
        /bin/* | /sbin/* | /lib/* | /lib64/* | /usr/bin/* | /usr/sbin/* | /usr/lib/*) ;;
        /usr/share/* | /usr/local/bin/* | /usr/local/lib/*) ;;
        *) return 1 ;;
    esac
}

# A path's folder, so that a file can be written there too. In a system folder, only a
# file of data that is there already.
share_path() {
    local folder=$1 real
    [ -d "$folder" ] || folder=$(dirname -- "$1")
    real=$(CDPATH='' cd -P -- "$folder" 2>/dev/null && pwd -P) || return 0
    if ! is_system_folder "$real"; then
        printf '%s\n' "$real"
        # The way there may lead through a link.
        case $folder in /*) (cd -L -- "$folder" && pwd -L) ;; esac
    elif [ -f "$1" ] && [ ! -x "$1" ]; then
        case $real/ in /proc/* | /sys/* | /dev/*) ;; *) printf '%s\n' "${real%/}/${1##*/}" ;; esac
    fi
}

# shared_paths WORD...: the usual folders, and those of the paths in a command. A path that
# lies inside another is left out.
shared_paths() {
    local word path outer=
    {
        for path in "$checkout" "$PWD" /tmp "${TMPDIR:-/tmp}"; do share_path "$path"; done
        for word in "$@"; do
            case $word in --*=*) word=${word#*=} ;; esac
            case $word in */*) share_path "$word" ;; esac
            if path=$(realpath -- "$word" 2>/dev/null) && [ -e "$path" ]; then share_path "$path"; fi
        done
    } | sed 's|$|/|' | LC_ALL=C sort -u | while IFS= read -r path; do
        case $path in "${outer:-none}"*) continue ;; esac
        outer=$path
        printf '%s\n' "${path%/}"
    done
}
