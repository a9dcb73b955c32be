#!/bin/bash
# Usage: deb.sh BUILD VERSION
# Packs an install into BUILD/nfl_VERSION_ARCHITECTURE.deb.
set -euo pipefail
umask 022
build=$1 version=$2
architecture=$(dpkg --print-architecture)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tree=$work/debian/nfl

DESTDIR=$tree PREFIX=/usr .ci/install.sh install "$build" "$version" >/dev/null
strip "$tree"/usr/bin/*
strip --strip-unneeded "$tree/usr/lib/libnfl.so.0"
gzip -9n "$tree"/usr/share/man/man1/*
{ cat LICENSE && echo && sed -n '/^## Licences/,$p' docs/install.md; } \
    >"$tree/usr/share/doc/nfl/copyright"

# dpkg-shlibdeps reads the libraries off the programs, but only from within a source package.
mkdir "$tree/DEBIAN"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O debian/nfl/usr/bin/* debian/nfl/usr/lib/libnfl.so.0)

echo 'activate-noawait ldconfig' >"$tree/DEBIAN/triggers"
printf '#!/bin/sh\nrm -rf /usr/lib/python3/dist-packages/nfl/__pycache__\n' >"$tree/DEBIAN/prerm"
chmod 755 "$tree/DEBIAN/prerm"

cat >"$tree/DEBIAN/control" <<END
Package: nfl
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-NFL}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Recommends: python3-numpy
Suggests: python3-scipy, python3-h5py
Section: science
Priority: optional
Description: verifier for neural feedback loops
 nflc compiles a model of a plant and the neural networks that control it.
 nflrun bounds every run of that loop, and proves or refutes its specs.
 libnfl and the Python package nfl do both inside another program.
END
dpkg-deb --root-owner-group --build "$tree" "$build/nfl_${version}_$architecture.deb"
