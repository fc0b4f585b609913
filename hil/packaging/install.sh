#!/bin/sh
# Usage: install.sh install|uninstall
# make runs this, with BUILD, VERSION, SONAME, PREFIX, LIBDIR and DESTDIR in the environment.
# shellcheck disable=SC2153
set -eu
umask 022
action=$1

for folder in "$PREFIX" "$LIBDIR"; do
    case $folder in
    /*) ;;
    *)
        echo "PREFIX and LIBDIR have to start with /, as \$HOME/.local does. '$folder' does not." >&2
        exit 2
        ;;
    esac
done
prefix=$DESTDIR$PREFIX
libdir=$DESTDIR$LIBDIR

# Usage: place MODE FROM TO. The one list of files below serves both actions.
place() {
    if [ "$action" = install ]; then
        mkdir -p "${3%/*}"
        install -m "$1" "$2" "$3"
    else
        rm -f "$3"
    fi
}

# Usage: place_trees FOLDER FROM...
place_trees() {
    to=$1
    shift
    find "$@" -type f ! -path '*/.*' ! -path '*/__pycache__/*' ! -path '*/runs/*' |
        while IFS= read -r file; do place 644 "$file" "$to/$file"; done
    if [ "$action" = uninstall ] && [ -d "$to" ]; then
        find "$to" -depth -type d -empty -delete
    fi
}

escaped() {
    printf '%s\n' "$1" | sed "s/[ \"#'\\]/\\\\&/g"
}

describe_library() {
    # Outside /usr, a program has to be told where the library is.
    # shellcheck disable=SC2016 # pkg-config expands it
    rpath=$([ "$PREFIX" = /usr ] || echo ' -Wl,-rpath,${libdir}')
    cat <<END
prefix=$(escaped "$PREFIX")
libdir=$(escaped "$LIBDIR")
includedir=\${prefix}/include

Name: entrain
Description: A node of the decentralized ML estimator, for your own IQ samples
Version: $VERSION
Cflags: -I\${includedir}
Libs: -L\${libdir}$rpath -lentrain
END
}

place 755 "$BUILD/entrain" "$prefix/bin/entrain"
place 644 "$BUILD/$SONAME" "$libdir/$SONAME"
place 644 hil/api/entrain.h "$prefix/include/entrain.h"
place 644 "$BUILD/entrain.1" "$prefix/share/man/man1/entrain.1"
place 644 "$BUILD/entrain.bash" "$prefix/share/bash-completion/completions/entrain"
place 644 docs/examples/weighted_mean.c "$prefix/share/entrain/examples/weighted_mean.c"
place_trees "$prefix/share/entrain" scenarios
place_trees "$prefix/share/doc/entrain" README.md docs
rm -f "$libdir/libentrain.so" "$libdir/pkgconfig/entrain.pc"
if [ "$action" = install ]; then
    ln -s "$SONAME" "$libdir/libentrain.so"
    mkdir -p "$libdir/pkgconfig"
    describe_library >"$libdir/pkgconfig/entrain.pc"
fi

if [ -z "$DESTDIR" ]; then
    if [ "$PREFIX" = /usr ] || [ "$PREFIX" = /usr/local ]; then
        PATH=$PATH:/sbin ldconfig || echo "Run ldconfig as root, to let the loader know." >&2
    fi
    echo "entrain $VERSION is ${action}ed: $PREFIX"
fi
