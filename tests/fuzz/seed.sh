#!/bin/bash
# Usage: seed.sh NAME BUILD CORPUS
# Fills CORPUS with those of our own files that are of the kind that fuzz_NAME.c reads.
set -euo pipefail
name=$1 build=$2 corpus=$3
mkdir -p "$corpus"

copy() {
    find examples stdlib tests -name "$1" -type f | while read -r file; do
        cp "$file" "$corpus/${file//\//-}"
    done
}

case $name in
nnet | onnx | sherlock | verisig)
    copy "*.$name"
    ;;
plan)
    copy '*.nflp'
    "$MAKE" "$build/nflc"
    for model in examples/*.nfl; do
        "$build/nflc" "$model" -o "$corpus/${model##*/}p"
    done
    ;;
result)
    copy '*.json'
    "$MAKE" all
    for model in examples/*.nfl; do
        # Any verdict makes a seed, but an error does not.
        "$build/nflrun" "$model" --budget 50ms --json "$corpus/${model##*/}.json" >/dev/null ||
            [[ $? == [13] ]]
    done
    ;;
*)
    copy '*.nfl'
    ;;
esac
