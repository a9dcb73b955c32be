#!/bin/bash
# Usage: packages.sh check|install GROUP...
# Finds what the groups need and this machine lacks. `check` names it and fails; `install` has
# apt-get install it. It looks for the things themselves, so a copy from elsewhere counts too.
set -euo pipefail
action=$1
shift
groups=" $* "
read -ra compiler <<<"${CC:-cc}"

# Group, Debian package, and what shows that it is there.
table="
build  gcc                  program ${compiler[0]}
build  libc6-dev            header  stdio.h
build  re2c                 program re2c
build  lemon                program lemon
build  protobuf-c-compiler  program protoc-c
build  libprotobuf-c-dev    header  protobuf-c/protobuf-c.h
build  libjansson-dev       header  jansson.h
build  libyaml-dev          header  yaml.h
build  liblpsolve55-dev     header  lpsolve/lp_lib.h
python python3              program ${PYTHON:=/usr/bin/python3}
python python3-mpmath       module  mpmath
python python3-numpy        module  numpy
python python3-onnx         module  onnx
bench  libopenblas-dev      header  openblas_config.h
bench  time                 program time
peer   python3-torch        module  torch
peer   python3-tqdm         module  tqdm
peer   python3-appdirs      module  appdirs
peer   python3-packaging    module  packaging
node   nodejs               program node
node   npm                  program npm
deb    dpkg-dev             program dpkg-shlibdeps
test   libcmocka-dev        header  cmocka.h
test   libmpfr-dev          header  mpfr.h
test   libonnx-testdata     file    /usr/share/libonnx-testdata/data/node
test   pkgconf              program pkg-config
test   python3-distributed  module  distributed
test   python3-venv         module  ensurepip
test   python3-h5py         module  h5py
test   python3-scipy        module  scipy
test   python3-torch        module  torch
test   glpk-utils           program glpsol
test   coinor-cbc           program cbc
test   lp-solve             program lp_solve
test   parallel             program parallel
test   chromium             program chromium
test   locales              file    /usr/share/i18n/locales/de_DE
test   git                  program git
test   groff-base           program groff
test   bash-completion      file    /usr/share/bash-completion/bash_completion
test   vim                  program vim
test   neovim               program nvim
test   emacs-nox            program emacs
lint   clang-format         program clang-format
lint   clang-tidy           program clang-tidy
lint   mypy                 program mypy
lint   shellcheck           program shellcheck
fuzz   clang                program clang
fuzz   libclang-rt-dev      runtime libclang_rt.fuzzer
"

is_present() {
    case $1 in
    program) type -P "$2" ;;
    file) test -e "$2" ;;
    header) "${compiler[@]}" -E -include "$2" -x c /dev/null ;;
    module) "$PYTHON" -c "import importlib.util as u; exit(not u.find_spec('$2'))" ;;
    runtime) compgen -G "$(clang -print-runtime-dir)/$2*" ;;
    esac >/dev/null 2>&1
}

missing=()
while read -r group package kind name; do
    if [[ $groups == *" $group "* ]] && ! is_present "$kind" "$name"; then
        missing+=("$package")
    fi
done <<<"$table"
((${#missing[@]})) || exit 0

refuse() {
    echo "These Debian packages, or their equivalents, are missing: ${missing[*]}" >&2
    echo "$1" >&2
    exit 1
}

[[ $action == install ]] || refuse "Install them with: sudo apt-get install ${missing[*]}"
type -P apt-get >/dev/null || refuse "This machine has no apt-get to install them with."
as_root=()
if [[ $(id -u) != 0 ]]; then
    type -P sudo >/dev/null ||
        refuse "There is no sudo here. Have root run: apt-get install ${missing[*]}"
    as_root=(sudo)
fi

echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
# One source that cannot be reached need not matter: the install says so if it does.
"${as_root[@]}" apt-get update -qq || true
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
