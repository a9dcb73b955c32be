# Completion of nflc and nflrun, for the bash-completion package.
# shellcheck shell=bash

# Offers those of the words that continue what has been typed.
_nfl_offer() {
    local word
    for word; do
        if [[ $word == "$cur"* ]]; then
            COMPREPLY+=("$word")
        fi
    done
}

# Offers the names that follow a keyword, such as `spec`, in the models on the command line.
_nfl_offer_declared() {
    local word name
    for word in "${words[@]}"; do
        word=${word%p}
        [[ $word == *.nfl && -f $word ]] || continue
        while read -r name; do
            _nfl_offer "$name$2"
        done < <(sed -nE "s/^[[:space:]]*$1[[:space:]]+([[:alnum:]_]+).*/\1/p" -- "$word")
    done
}

_nflc() {
    local cur prev words
    _init_completion || return
    case $prev in
    -o) _filedir nflp ;;
    -I) _filedir -d ;;
    -D) _nfl_offer_declared const = && compopt -o nospace 2>/dev/null ;;
    --dump) _nfl_offer ast atoms plan ;;
    *)
        if [[ $cur == -* ]]; then
            _nfl_offer -o -I -D --check --dump -h --help --version
        else
            _filedir nfl
        fi
        ;;
    esac
}

_nflrun() {
    local cur prev words
    _init_completion || return
    case $prev in
    --budget | --gap | --threads | --memory | --shard | --samples | --pieces | --axes | --set | --over) ;;
    --size | --label) ;;
    --aspect) _nfl_offer equal auto ;;
    --schedule) _nfl_offer auto ttt naive symbolic tiles ;;
    --kernel) _nfl_offer portable avx2 avx512 ;;
    --without) _nfl_offer lp splitting substitution jumps ;;
    --restart) _nfl_offer boxes sets ;;
    --backward) _nfl_offer_declared spec "" ;;
    -D) _nfl_offer_declared const = && compopt -o nospace 2>/dev/null ;;
    -I | --emit-lp) _filedir -d ;;
    --json | --replay) _filedir json ;;
    --csv) _filedir csv ;;
    --report) _filedir html ;;
    --plot) _filedir svg ;;
    *)
        if [[ $cur == -* ]]; then
            _nfl_offer --budget --gap --backward --over --set --simulate --replay -D -I \
                --json --csv --report --plot --axes --size --label --aspect \
                --samples --emit-lp -q --quiet --threads --memory --shard --merge --schedule \
                --restart --pieces --kernel --without -h --help --version
        elif [[ " ${words[*]} " == *" --merge "* ]]; then
            _filedir json
        else
            _filedir '@(nfl|nflp)'
        fi
        ;;
    esac
}

complete -F _nflc nflc
complete -F _nflrun nflrun
