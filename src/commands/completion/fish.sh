function __runner_candidates
    set -l before (commandline -opc)
    set -l typed (commandline -ct | string unescape)
    runner completion --candidates -- $before[2..-1] "$typed" 2>/dev/null; or __fish_complete_path "$typed"
end
complete -c runner -f -a '(__runner_candidates)'
