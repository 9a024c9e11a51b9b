#!/bin/sh
# Stands first on the PATH under the name of a program, for which no variable can load a hook.
bin=${0%/*}
folder=${bin%/*}
name=${0##*/}

# The real program may be a version manager's shim, which would find this one again.
rest=:$PATH:
while case $rest in *":$bin:"*) ;; *) false ;; esac; do
  rest=${rest%%":$bin:"*}:${rest#*":$bin:"}
done
rest=${rest#:}
PATH=${rest%:}

case $name in
go | cargo)
  case " $* " in
  *" test "* | *" t "* | *" nextest "*)
    # The project's options are for its own Node, and ours might refuse them.
    exec env -u NODE_OPTIONS "$folder/node" "$folder/$name.cjs" "${NODE_OPTIONS-}" "$@"
    ;;
  esac
  ;;
*)
  # A command such as `PYTHONPATH=src pytest` has dropped the hook.
  case :${PYTHONPATH-}: in
  *":$folder/python:"*) ;;
  *) export PYTHONPATH="$folder/python${PYTHONPATH:+:$PYTHONPATH}" ;;
  esac
  ;;
esac
exec "$name" "$@"
