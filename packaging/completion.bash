# Bash completion for mievlog. Commands, options and choices are read from its own help.
_mievlog() {
    local program=${COMP_WORDS[0]} current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local words='' before=''
    if ((COMP_CWORD == 1)); then
        words=$("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
    elif [[ $current == -* ]]; then
        words=$("$program" "${COMP_WORDS[1]}" --help-all 2>/dev/null | sed -n 's/^  \(-., \)\?\(--[a-z0-9-]*\).*/\2/p')
    elif [[ $previous == --fields ]]; then
        [[ $current == *,* ]] && before=${current%,*},
        words=$("$program" signals | sed '1d; s/ .*//')
    elif [[ $previous == --table ]]; then
        words='imiev orion cmu bq41z50 emo'
    elif [[ $previous == --[a-z]* ]]; then
        words=$("$program" "${COMP_WORDS[1]}" --help-all 2>/dev/null | sed -n "s/^  $previous \([a-z]*|[a-z|]*\).*/\1/p" | tr '|' ' ')
    fi
    mapfile -t COMPREPLY < <(compgen -P "$before" -W "$words" -- "${current##*,}")
}
complete -o default -F _mievlog mievlog
