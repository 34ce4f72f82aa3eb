#!/usr/bin/env bash
# Makes the Python environment .venv, and installs the given requirement files into it.
set -euo pipefail
venv=$(dirname "$0")/../.venv

if ! "$venv/bin/python" -m pip --version &>/dev/null; then
    "${PYTHON:-python3}" -m venv --clear "$venv" || {
        echo "$0: Python's venv module failed. On Debian and Ubuntu, install python3-venv." >&2
        exit 1
    }
fi
for requirements in "$@"; do
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --requirement "$requirements"
done
