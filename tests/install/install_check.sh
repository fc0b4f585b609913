#!/usr/bin/env bash
# What make install and make deb deliver, tried in scratch folders as a user would try it.
# make test-install runs this, with BUILD, VERSION and SONAME in the environment.
set -eEuo pipefail
trap 'echo "test-install: line $LINENO failed: $BASH_COMMAND" >&2' ERR

top=$PWD
scratch=$(mktemp -d)
trap 'wait; rm -rf "$scratch"' EXIT
unset MAKEFLAGS PREFIX LIBDIR DESTDIR

same() {
    [[ $1 == "$2" ]] || { printf 'expected: %s\n     got: %s\n' "$2" "$1" >&2 && false; }
}

# With what is built, whichever flags it was built with.
make_here() {
    make -s -C "$top" BUILD="$BUILD" -o "$BUILD/entrain" -o "$BUILD/$SONAME" -o packages \
        -o "$BUILD/entrain.1" -o "$BUILD/entrain.bash" "$@"
}

# Usage: try_program PREFIX
try_program() (
    cd "$(mktemp -d "$scratch/empty-XXXX")"
    PATH=$1/bin:$PATH
    same "$(entrain --version)" "entrain $VERSION"
    entrain init --quiet
    entrain run scenario.yaml --quiet --out run
    grep -q '"status": "locked"' run/summary.json
    entrain check "$1/share/entrain/scenarios/ring.yaml" --quiet
    test -s "$1/share/doc/entrain/docs/tutorial.md"
)

# Usage: try_example PREFIX, with pkg-config set to look there.
try_example() (
    cd "$(mktemp -d "$scratch/example-XXXX")"
    same "$(pkg-config --modversion entrain)" "$VERSION"
    # pkg-config escapes spaces for a shell to read, as the one in a Makefile does.
    eval "flags=($(pkg-config --cflags --libs entrain))"
    # shellcheck disable=SC2154,SC2086
    ${CC:-cc} -std=c99 -Wall -Wextra -Wpedantic -Werror -o example \
        "$1/share/entrain/examples/weighted_mean.c" "${flags[@]}"
    ./example | awk 'NF == 4 && NR > 1 { sum += $2 / $3^2; weights += 1 / $3^2; found[++n] = $4 }
                     END { for (i in found) if ((found[i] - sum / weights)^2 > 0.02^2 / weights) exit 1
                           exit n != 4 }'
    echo '#include <entrain.h>
          int main() { entrain_node *n; return entrain_node_create(&n, 1e6, 2048, 1e9, 1e5); }' |
        c++ -std=c++98 -Wall -Wextra -Wpedantic -Werror -x c++ -o from_c++ - "${flags[@]}"
    ./from_c++
)

# Usage: try_library FOLDER
try_library() {
    local library=$1/libentrain.so
    same "$(nm -D --defined-only "$library" | awk '$2 != "A" { sub(/@.*/, "", $3); print $3 }' | sort)" \
        "$(grep -o 'entrain_[a-z_]*(' "$top/hil/api/entrain.h" | tr -d '(' | sort)"
    same "$(objdump -p "$library" | awk '$1 == "SONAME" { print $2 }')" libentrain.so.0
    same "$(objdump -p "$library" |
        awk '$1 == "NEEDED" && $2 !~ /^(ld-|lib(c|m|pthread)\.)/ { sub(/\..*/, "", $2); print $2 }' |
        sort | xargs)" "libfftw3f libliquid"
}

# Usage: try_man_page FILE PROGRAM
try_man_page() {
    same "$(groff -man -ww -z "$1" 2>&1)" ""
    local page command word
    page=$(groff -man -Tascii -P-cbou -rLL=200n "$1")
    for command in $("$2" --help | awk '/^Commands/ { on = 1; next } !NF { on = 0 } on { print $1 }'); do
        grep -q "^   entrain $command" <<<"$page"
        for word in $("$2" help "$command" | awk '/^  --/ { print $1 }'); do
            grep -qE -- "^ +$word( |$)" <<<"$page"
        done
    done
    same "$command" help
}

# Usage: offers LINE WORDS. The line is parted as bash would part it.
offers() {
    COMP_LINE=$1 COMP_POINT=${#1}
    read -ra COMP_WORDS <<<"${1//=/ = }"
    if [[ $1 == *' ' ]]; then COMP_WORDS+=(''); fi
    COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
    _entrain || true
    same "$(printf '%s\n' "${COMPREPLY[@]}" | LC_ALL=C sort | paste -sd ' ')" "$2"
}

try_completion() (
    cd "$(mktemp -d "$scratch/files-XXXX")"
    mkdir 'a folder' && touch a.yaml a.csv
    trap - ERR # compgen fails when nothing matches
    # shellcheck disable=SC1090
    source "$1"
    offers 'entrain re' 'replay report'
    offers 'entrain --seed 1 i' 'init'
    offers 'entrain help sw' 'sweep'
    offers 'entrain --v' '--version'
    offers 'entrain sweep a.yaml --t' '--threads --trials'
    offers 'entrain run a.yaml --t' '--threads'
    offers 'entrain run ' 'a folder a.yaml'
    offers 'entrain report ' 'a folder'
    offers 'entrain run --out=a' 'a folder'
    offers 'entrain run --seed ' ''
    offers 'entrain noise --series a' 'a folder a.csv a.yaml'
    offers 'entrain noise --kind ' 'frequency phase'
    offers 'entrain run --set channel.sn' 'channel.snr_db='
    offers 'entrain run --set=backend=' 'model pluto sim'
    offers 'entrain run --set sensors.readings=a.c' 'a.csv'
    offers 'entrain run --set seed=1 a.' 'a.yaml'
    offers 'entrain sweep --vary network.topology=ring,s' 'ring,scale-free ring,small-world'
)

# Usage: is_gone FOLDER. Folders such as bin/ stay, since they may be other programs' too.
is_gone() {
    same "$(find "$1" -mindepth 1 \( ! -type d -o -name '*entrain*' \))" ""
}

try_destdir() {
    local stage=$scratch/stage prefix=$scratch/stage/opt/lab
    make_here install DESTDIR="$stage" PREFIX=/opt/lab
    same "$(grep -rlF "$stage" "$stage" || true)" ""
    try_program "$prefix"
    try_library "$prefix/lib"
    try_man_page "$prefix/share/man/man1/entrain.1" "$prefix/bin/entrain"
    try_completion "$prefix/share/bash-completion/completions/entrain"
    make_here uninstall DESTDIR="$stage" PREFIX=/opt/lab
    is_gone "$stage"
    echo "ok DESTDIR"
}

try_prefix() {
    local prefix="$scratch/my tools"
    make_here install PREFIX="$prefix" >/dev/null
    make_here install PREFIX="$prefix" >/dev/null
    PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig try_example "$prefix"
    touch "$prefix/share/entrain/scenarios/mine.yaml"
    make_here uninstall PREFIX="$prefix" >/dev/null
    rm "$prefix/share/entrain/scenarios/mine.yaml"
    rmdir "$prefix/share/entrain/scenarios" "$prefix/share/entrain"
    is_gone "$prefix"
    [[ $(make_here install DESTDIR="$scratch/" PREFIX=relative 2>&1 || true) == *'start with /'* ]]
    echo "ok PREFIX"
}

try_package() {
    local package root=$scratch/unpacked libdir
    package=$(make_here deb)
    dpkg-deb --raw-extract "$package" "$root"
    same "$(dpkg-deb --field "$package" Version)" "$VERSION"
    grep -q '^Depends: .*libfftw3-single3.*libiio' "$root/DEBIAN/control"
    grep -q '^Recommends: gnuplot-nox' "$root/DEBIAN/control"
    same "$(dpkg-deb --contents "$package" | awk '{ print $2 }' | sort -u)" root/root
    (cd "$root" && md5sum --quiet --check DEBIAN/md5sums)
    libdir=$(dirname "$root"/usr/lib/*/libentrain.so)
    try_program "$root/usr"
    try_library "$libdir"
    LD_LIBRARY_PATH=$libdir PKG_CONFIG_SYSROOT_DIR=$root PKG_CONFIG_LIBDIR=$libdir/pkgconfig \
        try_example "$root/usr"
    echo "ok $package"
}

try_package &
try_destdir
try_prefix
wait $!
