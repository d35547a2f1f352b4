#!/bin/bash
# A sweep on a Ray cluster that lasts as long as one SLURM allocation.
# The arguments are those of `postsharpe run`. From a shell in which postsharpe and ray are on the path:
#
#     sbatch examples/slurm-ray.sh ranking --corners 50000
#
# A job that is requeued, or submitted again, goes on where it stopped.
#SBATCH --job-name=postsharpe
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Other users share these nodes, so the cluster gets a secret, ports and a folder of its own.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
version=$(python -c 'from importlib.metadata import version; print(version("ray"))')
if ! printf '%s\n' 2.52 "$version" | sort --version-sort --check=quiet; then
    echo "Warning: Ray $version has no token authentication, so anyone who can reach these nodes could run code" \
        "as you while the job lasts. Ray 2.52 and later have it." >&2
fi
export AUTOSCALER_METRIC_PORT=0 DASHBOARD_METRIC_PORT=0 GRPC_VERBOSITY=ERROR
free_port() { python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])'; }
port=$(free_port)
address=$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p'):$port

# Ray's sockets need a short path. Ray opens its own folder to everyone, so that lies inside a private one.
scratch=$(mktemp -d /tmp/psharpe-XXXXXX)
export scratch RAY_TMPDIR=$scratch
# Left to itself, a Ray that is told to stop takes as long as SLURM waits before it kills, and the folder would stay.
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
options=(--block --disable-usage-stats --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
    --object-store-memory=$((256 * 2 ** 20)))

# What each node runs: Ray, for as long as its input stays open. Killing srun instead would leave no time to tidy.
serve() {
    made=''
    if [[ -L $scratch || ! -O $scratch ]]; then
        mkdir -m 700 "$scratch" || exit
        made=$scratch
    fi
    trap 'kill $(jobs -p) 2>/dev/null; wait; [[ -z $made ]] || rm -rf "$made"' EXIT
    trap exit TERM
    ray start "$@" &
    while kill -0 $! 2>/dev/null; do
        read -r -t 1 || (($? > 128)) || exit 0 # Above 128, the second has passed. Below, the input has ended.
    done
    exit 1
}
export -f serve

head='' nodes=''
stop() {
    exec 3>&-
    [[ -z $nodes ]] || wait "$nodes" || true
    [[ -z $head ]] || kill "$head" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap stop EXIT
trap 'exit 143' TERM

# The head computes nothing, so every plug-in runs on a node like any other, with your own HOME.
# This file in the head's HOME keeps it from asking cloud metadata addresses.
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
HOME=$scratch PYTHONUSERBASE=$(python -m site --user-base || true) \
    ray start --head --port="$port" --num-cpus=0 --include-dashboard=false --ray-client-server-port="$(free_port)" \
    --temp-dir="$scratch/ray" "${options[@]}" >&2 &
head=$!
until (: <"/dev/tcp/${address%:*}/$port") 2>/dev/null; do
    kill -0 "$head" # If the head has failed, so does the job.
    sleep 1
done
mkfifo "$scratch/input"
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" bash -c 'serve "$@"' serve \
    --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" "${options[@]}" <"$scratch/input" >&2 &
nodes=$!
exec 3>"$scratch/input"

# Give every node two minutes to join. A later one is still used.
timeout 120 python -c '
import ray, sys, time
ray.init(sys.argv[1])
while len(ray.nodes()) <= int(sys.argv[2]):
    time.sleep(1)' "$address" "$SLURM_JOB_NUM_NODES" >&2 3>&- || true

# SLURM's SIGTERM reaches the driver too, which then saves what has arrived.
postsharpe run "$@" --address "$address" 3>&- &
driver=$!
# Without its nodes, the driver would wait for the rest of the allocation.
while kill -0 "$driver" 2>/dev/null; do
    kill -0 "$nodes" 2>/dev/null || kill "$driver"
    sleep 1
done
wait "$driver"
