#!/bin/bash
# Usage: PREFIX=... [DESTDIR=...] install.sh install|uninstall BUILD VERSION
set -euo pipefail
shopt -s nullglob
action=$1 build=$2 version=$3
# Some shells leave the tilde in `make install PREFIX=~/.local` as it is.
prefix=${PREFIX?}
prefix=${prefix/#\~\//$HOME/}
root=${DESTDIR:-}$prefix
package=lib/python3/dist-packages/nfl

# Usage: place MODE FILE DESTINATION
place() {
    if [[ $action == install ]]; then
        install -D -m "$1" "$2" "$root/$3"
    else
        rm -f "$root/$3"
    fi
}

# Usage: link TARGET DESTINATION
link() {
    if [[ $action == install ]]; then
        ln -sf "$1" "$root/$2"
    else
        rm -f "$root/$2"
    fi
}

describe_library() {
    cat <<END
prefix=${prefix// /\\ }
libdir=\${prefix}/lib
includedir=\${prefix}/include

Name: nfl
Description: A verifier for neural feedback loops
Version: $version
Cflags: -I\${includedir}
Libs: -L\${libdir} -lnfl
END
}

place 644 "$build/libnfl.so.0" lib/libnfl.so.0
link libnfl.so.0 lib/libnfl.so
place 644 runtime/api/nfl.h include/nfl.h
place 644 <(describe_library) lib/pkgconfig/nfl.pc
for file in runtime/python/nfl/*.py runtime/python/nfl/py.typed; do
    place 644 "$file" "$package/${file##*/}"
done
link ../../../libnfl.so.0 "$package/libnfl.so"

for program in nflc nflrun; do
    place 755 "$build/$program" "bin/$program"
    place 644 "docs/man/$program.1" "share/man/man1/$program.1"
    place 644 editors/bash/nfl.bash "share/bash-completion/completions/$program"
done
for file in editors/vim/*/*.vim; do
    place 644 "$file" "share/vim/vimfiles/${file#editors/vim/}"
    place 644 "$file" "share/nvim/site/${file#editors/vim/}"
done
place 644 editors/emacs/nfl-mode.el share/emacs/site-lisp/nfl-mode.el

# The manual keeps the checkout's layout, so that its links hold.
while IFS= read -r file; do
    place 644 "$file" "share/doc/nfl/$file"
done < <(find README.md LICENSE docs examples stdlib -type f \
    ! -name '*.nflp' ! -name '*.pyc' ! -path 'docs/man/*')

# The loader finds a library under /usr/local only through its cache.
if [[ $root == /usr/local && -w /etc/ld.so.cache && -x /sbin/ldconfig ]]; then
    /sbin/ldconfig
fi

if [[ $action == install ]]; then
    echo "Installed nflc and nflrun in $root/bin, and libnfl in $root/lib"
else
    rm -rf "${root:?}/$package/__pycache__"
    if [[ -d $root/$package ]]; then
        rmdir --ignore-fail-on-non-empty "$root/$package"
    fi
    if [[ -d $root/share/doc/nfl ]]; then
        find "$root/share/doc/nfl" -type d -empty -delete
    fi
    echo "Removed nflc, nflrun and libnfl from $root"
fi
