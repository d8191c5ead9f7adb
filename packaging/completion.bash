# Bash completion for eegsweep. It asks the program for its commands, flags and names, so that it is never out of date.

_eegsweep() {
  local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} choices
  if ((COMP_CWORD == 1)); then
    choices=$("$program" --help | sed -n '/^Subcommands:/I,$s/^  \([a-z][a-z-]*\) .*/\1/p')
  elif [[ $word == -* ]]; then
    choices=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \([a-z,-]*,\)\?\(--[a-z-]\+\).*/\2/p')
  elif [[ $previous == --* ]]; then
    choices=$("$program" "$command" --help 2>/dev/null | sed -n "s/^  ${previous//[^a-z-]/} [^{]*{\([^}]*\)}.*/\1/p" | tr , ' ')
  elif [[ $previous == @(methods|reproduce) ]]; then
    choices=$("$program" "$previous" | sed -n -e 's/^\([a-z0-9-]\+\): .*/\1/p' -e 's/^Family "\([^"]*\)".*/\1/p')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

# Anything else is a file.
complete -o default -F _eegsweep eegsweep
