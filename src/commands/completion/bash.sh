_runner() {
  local line=${COMP_LINE:0:COMP_POINT} words candidate head=
  # Not COMP_WORDS, which splits `test:unit` in three. Without -r, read undoes backslashes.
  read -a words <<<"$line"
  [[ $line == *[^\\]' ' ]] && words+=('')
  local typed=${words[${#words[@]} - 1]}
  [[ $COMP_WORDBREAKS == *:* ]] && head=${typed%"${typed##*:}"}
  COMPREPLY=()
  while IFS= read -r candidate; do
    COMPREPLY+=("$(printf %q "${candidate#"$head"}")")
  done < <(runner completion --candidates -- "${words[@]:1}" 2>/dev/null)
}
complete -o default -F _runner runner
