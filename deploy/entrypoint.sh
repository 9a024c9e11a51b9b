#!/bin/sh
# An earlier compose.yaml kept the data in ./data, which today's mounts read-only at /old-data.
# The first `serve` copies it into the volume, and leaves the original as it is.
set -eu
old=${ISSUEDOCK_OLD_DATA:-/old-data}

has_data() { [ -e "$1/issuedock.yaml" ] || [ -e "$1/.issuedock" ]; }

if has_data "$old" && { [ -e .copying ] || ! has_data .; }; then
  # Beside any other command, the old container may still be writing to it.
  if [ "${1:-}" != serve ]; then
    echo "Your data is still in ./data. Run \"docker compose up -d\" first, which copies it." >&2
    exit 2
  fi
  echo "Copying ./data into the volume." >&2
  touch .copying
  cp -a "$old/." .
  rm .copying
fi

exec issuedock "$@"
