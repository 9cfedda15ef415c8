# shellcheck shell=bash
# Building an environment in the user's cache, one stage after another.

# shellcheck disable=SC2034
cache=${RFSRC_CACHE:-${XDG_CACHE_HOME:-${HOME:-/root}/.cache}/rfsrc_py}

# take_lock [--nonblock]: locks descriptor 9 for as long as any process has it open.
take_lock() {
    if command -v flock >/dev/null; then
        flock "$@" 9
    else # macOS has no flock command, but it has Perl.
        perl -MFcntl=:flock -e 'flock(STDIN, LOCK_EX | (@ARGV ? LOCK_NB : 0)) or exit 1' -- "$@" <&9
    fi
}

# build_in_stages FOLDER BUILDER STAGE...: calls `BUILDER FOLDER STAGE` for each stage that is not
# done yet. A stage is marked only once it has finished, so an interrupted one is done again. The
# builder's output goes to FOLDER.log, except for what it writes to descriptor 3. Lines of the log
# that start with "Note: " are shown when the stage ends.
build_in_stages() (
    folder=$1
    builder=$2
    shift 2
    mkdir -p "$(dirname "$folder")" || fail "set RFSRC_CACHE to a folder that you can write to"
    exec 9>"$folder.lock" >&2 3>&2 </dev/null
    if ! take_lock --nonblock; then
        say "waiting for another scripts/run, which is setting up $folder"
        take_lock
    fi
    for stage in "$@"; do
        if [ -e "$folder/.done-$stage" ]; then continue; fi
        # Bash ignores `set -e` in a command whose status is tested, so the test comes afterwards.
        set +e
        (
            set -e
            "$builder" "$folder" "$stage"
        ) >"$folder.log" 2>&1
        status=$?
        set -e
        if [ "$status" != 0 ]; then
            tail -n 20 "$folder.log"
            fail "set-up failed; the whole log is $folder.log. Run the command again to retry"
        fi
        sed -n '/^Note: /p' "$folder.log"
        touch "$folder/.done-$stage"
    done
)
