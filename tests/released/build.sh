#!/bin/sh
# Usage: build.sh COMMIT FOLDER
# Unpacks a released commit into FOLDER and builds it there, with that commit's own Makefile.
set -eu
commit=$1
folder=$2

if [ ! -e .git ]; then
    echo "test-released builds commit $commit, and this tree has no git history." >&2
    echo "Run it in a full clone of the repository." >&2
    exit 1
fi
if ! git cat-file -e "$commit^{commit}"; then
    echo "test-released builds commit $commit, which git cannot find in this clone." >&2
    echo "If the clone is shallow, fetch the rest with: git fetch --unshallow" >&2
    exit 1
fi

echo "building release $commit in $folder"
rm -rf "$folder"
mkdir -p "$folder"
git archive --output "$folder/source.tar" "$commit"
tar -xf "$folder/source.tar" -C "$folder"
rm "$folder/source.tar"

# The outer make exports BUILD, SANITIZE, WERROR and its other settings, so the environment starts
# empty, but for what finds the compiler and the libraries. Debug information and MPI change no
# stored format, and the build is faster without them.
if ! env -i PATH="$PATH" TMPDIR="${TMPDIR:-/tmp}" CC="${CC:-cc}" CPPFLAGS="${CPPFLAGS:-}" \
    LDFLAGS="${LDFLAGS:-}" PKG_CONFIG_PATH="${PKG_CONFIG_PATH:-}" \
    INSTALL_PACKAGES="${INSTALL_PACKAGES:-yes}" \
    make -C "$folder" CFLAGS=-O2 MPI=no all >"$folder/build.log" 2>&1; then
    tail -n 30 "$folder/build.log" >&2
    echo "Release $commit did not build. The whole log is $folder/build.log." >&2
    exit 1
fi
