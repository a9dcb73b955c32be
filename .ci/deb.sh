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

DESTDIR=$tree PREFIX=/usr .ci/install.sh install "$build" >/dev/null
strip "$tree"/usr/bin/*
gzip -9n "$tree"/usr/share/man/man1/*
{ cat LICENSE && echo && sed -n '/^## Licences/,$p' docs/install.md; } \
    >"$tree/usr/share/doc/nfl/copyright"

# dpkg-shlibdeps reads the libraries off the programs, but only from within a source package.
mkdir "$tree/DEBIAN"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O debian/nfl/usr/bin/*)

cat >"$tree/DEBIAN/control" <<END
Package: nfl
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-NFL}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Section: science
Priority: optional
Description: verifier for neural feedback loops
 nflc compiles a model of a plant and the neural networks that control it.
 nflrun bounds every run of that loop, and proves or refutes its specs.
END
dpkg-deb --root-owner-group --build "$tree" "$build/nfl_${version}_$architecture.deb"
