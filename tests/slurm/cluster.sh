#!/usr/bin/env bash
# Runs a command with a private one-node Slurm cluster on loopback, and stops the cluster after it.
#
#     tests/slurm/cluster.sh .venv/bin/pytest tests/test_slurm.py
#
# Needs Debian's slurm-wlm and munge. The command finds WSINDY_TEST_SLURM=1 in its environment.
set -euo pipefail

if (($# == 0)); then
    echo "usage: $0 COMMAND [ARGUMENT...]" >&2
    exit 2
fi
# Slurm listens on the address of the host name, which must not be reachable from outside.
addresses=$(getent ahostsv4 "$(hostname)" | cut -d' ' -f1 | sort -u || true)
if [[ $addresses != 127.0.0.1 ]]; then
    echo "$0: $(hostname) resolves to '$addresses'. Map it to 127.0.0.1 alone in /etc/hosts." >&2
    exit 1
fi

state=$(mktemp -d "${TMPDIR:-/tmp}/wsindy-slurm.XXXXXX")
export SLURM_CONF=$state/slurm.conf WSINDY_TEST_SLURM=1 PATH=$PATH:/usr/sbin
daemons=()

start() {
    "$@" </dev/null &>"$state/$1.log" &
    daemons=($! "${daemons[@]}")
}

# Waits up to 20 seconds for a command to succeed.
await() {
    local deadline=$((SECONDS + 20))
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

node_is_idle() { [[ $(timeout 2 sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(timeout 2 squeue --noheader 2>/dev/null) ]]; }
has_ended() { ! kill -0 "$1" 2>/dev/null; }

stop() {
    timeout 5 scancel --partition=test 2>/dev/null && await queue_is_empty || true
    for pid in "${daemons[@]}"; do
        kill "$pid" 2>/dev/null || continue
        await has_ended "$pid" || kill -KILL "$pid"
    done
    rm -rf "$state"
}
trap stop EXIT

chmod 755 "$state"
mkdir "$state/controller" "$state/node"
sed -e "s|@STATE@|$state|g" -e "s|@HOST@|$(hostname -s)|g" -e "s|@USER@|$(id -un)|g" \
    "$(dirname "$0")/slurm.conf" >"$SLURM_CONF"
mungekey --create --keyfile="$state/munge.key"
start munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.own-pid" --seed-file="$state/munge.seed"
await test -S "$state/munge.socket" || true
start slurmctld -D
start slurmd -D
if ! await node_is_idle; then
    tail -n 20 "$state"/*.log >&2
    echo "$0: the cluster did not start" >&2
    exit 1
fi

"$@"
