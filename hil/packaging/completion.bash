# The build puts the tables of commands, flags and keys above this. It needs only bash.
# shellcheck shell=bash disable=SC2154

# Usage: _entrain_offer KIND TYPED. KIND is one of those below, or the words to choose from.
_entrain_offer() {
    local kind=$1 typed=$2 found
    case $kind in
    @command) _entrain_offer "${!_entrain_flags[*]}" "$typed" ;;
    @key)
        if [[ $typed == ?*=* ]]; then
            _entrain_offer "${_entrain_keys[${typed%%=*}]-}" "${typed#*=}"
        else
            compopt -o nospace 2>/dev/null
            mapfile -t COMPREPLY < <(compgen -W "${!_entrain_keys[*]}" -S = -- "$typed")
        fi
        ;;
    @file | @folder | @scenario)
        compopt -o filenames 2>/dev/null
        while IFS= read -r found; do
            if [[ $kind == @file || -d ${found/#\~\//$HOME/} ||
                ($kind == @scenario && ($found == *.yaml || $found == *.yml)) ]]; then
                COMPREPLY+=("$found")
            fi
        done < <(compgen -f -- "$typed")
        ;;
    *)
        # In a list, the last item is completed.
        local before=${typed%"${typed##*,}"}
        mapfile -t COMPREPLY < <(compgen -W "${kind//,/}" -P "$before" -- "${typed##*,}")
        ;;
    esac
}

_entrain() {
    # Bash parts words at = and :, so those with no space between them are joined again.
    local line=${COMP_LINE:0:COMP_POINT} words=() word i
    for ((i = 0; i <= COMP_CWORD; i++)); do
        if [[ $i == 0 || $line == [[:blank:]]* ]]; then words+=(''); fi
        line=${line#"${line%%[![:blank:]]*}"}
        word=${COMP_WORDS[i]-}
        words[-1]+=${line:0:${#word}}
        line=${line:${#word}}
    done

    local typed=${words[-1]#[\'\"]} command='' flag=''
    for word in "${words[@]:1:${#words[@]}-2}"; do
        if [[ $flag || ! $word ]]; then
            flag=
        elif [[ ${_entrain_values[$word]+is} ]]; then
            flag=$word
        elif [[ ! $command && $word != -* ]]; then
            command=$word
        fi
    done
    if [[ ! $flag && $typed == --*=* ]]; then
        flag=${typed%%=*}
        typed=${typed#*=}
    fi

    COMPREPLY=()
    if [[ $flag ]]; then
        _entrain_offer "${_entrain_values[$flag]-}" "$typed"
    elif [[ $typed == -* ]]; then
        _entrain_offer "${_entrain_flags[${command:-none}]---help --version}" "$typed"
    elif [[ $command ]]; then
        _entrain_offer "${_entrain_operands[$command]-}" "$typed"
    else
        _entrain_offer @command "$typed"
    fi

    # Bash replaces all that follows an opening quote, or else what follows the last = or :.
    if [[ ${words[-1]} == [\'\"]*=* && $flag && ${_entrain_values[$flag]-} == @key ]]; then
        COMPREPLY=("${COMPREPLY[@]/#/"${typed%%=*}="}")
    elif [[ ${words[-1]} == [!\'\"]*:* && $typed != *'\:'* && $COMP_WORDBREAKS == *:* ]]; then
        typed=${typed#*=}
        COMPREPLY=("${COMPREPLY[@]#"${typed%:*}:"}")
    fi
}

complete -F _entrain entrain
