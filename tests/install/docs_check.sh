#!/usr/bin/env bash
# Usage: docs_check.sh PAGE...   (from the top of the tree; $ENTRAIN names the program)
# Checks every scenario, and runs each page's ```sh blocks in order, as one script in a scratch copy
# of the tree. Every command has to succeed. page_shell.sh has the few that are only pretended.
set -euo pipefail

top=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "test-docs: $*" >&2
    exit 1
}

# The blocks, each on the lines that it has in the page, so that an error names the right one.
# serve goes into the background, as it would into a second terminal.
script_of() {
    awk '/^```/ { inside = !fenced && $0 == "```sh"; fenced = !fenced; print ""; next }
         !inside { print ""; next }
         /^[^#]*entrain serve / { serves = 1 }
         serves && !/\\$/ { sub(/[ \t]*&?([ \t]+#.*)?$/, " \\& await_server"); serves = 0 }
         { print }' "$1"
}

# A page may reach only the virtual radios that it has started itself.
check_addresses() {
    awk -v page="$1" '
        function refuse(why) { print page ":" NR ": " why; failed = 1 }
        { line = held $0; held = ""; sub(/(^|[ \t])#.*/, "", line) }
        sub(/\\$/, "", line) { held = line; next }
        line ~ /entrain serve / {
            serves = 1
            if (line ~ /--li/) refuse("serve has to stay on 127.0.0.1")
        }
        gsub(/ip:127\.0\.0\.1:[0-9]+/, "", line) && !serves { refuse("start serve first") }
        line ~ /(^|[^a-z])(ip|usb):/ { refuse("real radios belong in a block that is not sh") }
        END { exit failed }' "$2" >&2
}

run_page() {
    local page=$1 home
    home=$(mktemp -d "$scratch/page-XXXX")
    script_of "$page" >"$home.sh"
    grep -q entrain "$home.sh" || fail "$page has no commands."
    check_addresses "$page" "$home.sh" || fail "$page was not run."
    mkdir "$home/build"
    ln -s "$ENTRAIN" "$home/build/entrain"
    tar -c --exclude=./build --exclude=./.git --exclude=./runs . | tar -x -C "$home"
    if ! (cd "$home" && PAGE=$page LOG=$home.log HOME=$home PATH=$home/build:$PATH \
        BASH_ENV=$top/tests/install/page_shell.sh timeout 120 bash "$home.sh") \
        </dev/null >"$home.log" 2>&1; then
        tail -n 30 "$home.log" >&2
        fail "$page failed."
    fi
    echo "ok $page"
}

count=0
while IFS= read -r scenario; do
    "$ENTRAIN" check "$scenario" --quiet 2>"$scratch/said" || fail "$(cat "$scratch/said")"
    count=$((count + 1))
done < <(find scenarios -name '*.yaml' -o -name '*.yml')
((count > 0)) || fail "there are no scenarios."
echo "ok $count scenarios"

# Side by side, so each page needs ports of its own.
pages=()
for page; do
    run_page "$page" &
    pages+=($!)
done
status=0
for id in "${pages[@]}"; do
    wait "$id" || status=1
done
exit $status
