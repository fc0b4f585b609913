#!/bin/sh
# Makes BUILD/entrain_VERSION_ARCHITECTURE.deb, as any user. make runs this, with BUILD, VERSION and
# SONAME in the environment.
set -eu
umask 022

architecture=$(dpkg --print-architecture)
package=$BUILD/entrain_${VERSION}_$architecture.deb
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/entrain # where dpkg-shlibdeps expects it
libdir=/usr/lib/$(dpkg-architecture --query DEB_HOST_MULTIARCH)

DESTDIR=$root PREFIX=/usr LIBDIR=$libdir sh hil/packaging/install.sh install
strip --strip-unneeded "$root/usr/bin/entrain" "$root$libdir/$SONAME"
gzip -9n "$root/usr/share/man/man1/entrain.1"

mkdir "$root/DEBIAN"
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
echo "libentrain ${SONAME##*.} entrain (>= $VERSION)" >"$root/DEBIAN/shlibs"
(cd "$root" && find usr -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums)
printf 'Source: entrain\n\nPackage: entrain\nArchitecture: any\n' >"$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/entrain" "$root$libdir/$SONAME")

# dpkg wants a maintainer, and that is whoever builds the package.
cat >"$root/DEBIAN/control" <<END
Package: entrain
Version: $VERSION
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-$(id -un 2>/dev/null || true)}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -sk --apparent-size "$root/usr" | cut -f 1)
Depends: ${depends#shlibs:Depends=}
Recommends: gnuplot-nox | gnuplot
Section: science
Priority: optional
Description: decentralized ML estimation by coupled oscillators
 Runs the estimator of Barbarossa and Scutari on IQ samples, with ADALM-PLUTO
 radios or simulated ones. Has the program, libentrain with its header, example
 scenarios and the manual.
 .
 Linking FFTW puts these binaries under the GPL.
END
dpkg-deb --root-owner-group -Zxz --build "$root" "$package" >/dev/null
echo "$package"
