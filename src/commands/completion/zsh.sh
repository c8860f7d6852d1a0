#compdef runner
_runner() {
  local -a candidates
  candidates=(${(f)"$(runner completion --candidates -- "${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  if (($#candidates)); then compadd -a candidates; else _files; fi
}
if [[ $funcstack[1] == _runner ]]; then _runner; else compdef _runner runner; fi
