#!/bin/bash
# Usage: PREFIX=... [DESTDIR=...] install.sh install|uninstall BUILD
set -euo pipefail
shopt -s nullglob
action=$1 build=$2
# Some shells leave the tilde in `make install PREFIX=~/.local` as it is.
root=${DESTDIR:-}${PREFIX/#\~\//$HOME/}

# Usage: place MODE FILE DESTINATION
place() {
    if [[ $action == install ]]; then
        install -D -m "$1" "$2" "$root/$3"
    else
        rm -f "$root/$3"
    fi
}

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

if [[ $action == install ]]; then
    echo "Installed nflc and nflrun in $root/bin"
else
    if [[ -d $root/share/doc/nfl ]]; then
        find "$root/share/doc/nfl" -type d -empty -delete
    fi
    echo "Removed nflc and nflrun from $root/bin"
fi
