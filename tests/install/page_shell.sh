# The shell in which docs_check.sh runs $PAGE, with its output going to $LOG.
# shellcheck shell=bash
unset BASH_ENV MAKEFLAGS MAKELEVEL SANITIZE BUILD
set -eE
trap 'echo "$PAGE:${BASH_LINENO[0]/#0/$LINENO}: failed: $BASH_COMMAND" >&2' ERR

servers=()
stop_servers() {
    local id
    for id in $(jobs -pr); do kill "$id" 2>/dev/null || true; done
    wait
}
trap stop_servers EXIT

# As a reader does. If the port is another program's, the page ends here.
await_server() {
    servers+=($!)
    until (($(grep -cx ready "$LOG" || true) >= ${#servers[@]})); do
        kill -0 $! 2>/dev/null || return 1
        sleep 0.02
    done
}

# The demo runs, on the program that is already built. Any other target only has to exist.
make() {
    local word rules
    rules=$(command make --question --print-data-base FORCE || true)
    for word; do
        case $word in
        -* | *=*) ;;
        demo) command make --old-file=build/entrain demo ;;
        *) grep -q "^$word:" <<<"$rules" ;;
        esac
    done
}

# Nothing is installed.
sudo() {
    if [[ $1 == make ]]; then "$@"; fi
}

apt() { :; }
apt-get() { :; }

xdg-open() {
    test -s "$1"
}
