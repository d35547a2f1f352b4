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

# Other users share these nodes, so the cluster gets a secret and a port of its own.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
port=$(python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])')
address=$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p'):$port
node=(--block --disable-usage-stats --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
    --object-store-memory=$((256 * 2 ** 20)))

# Ray's sockets need a short path. This file in its HOME keeps a head from asking cloud metadata addresses.
scratch=$(mktemp -d /tmp/ray.XXXXXX)
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
trap 'exit 143' TERM

# The head computes nothing, so every plug-in runs on a node like any other, with your own HOME.
HOME=$scratch PYTHONUSERBASE=$(python -m site --user-base || true) \
    ray start --head --port="$port" --num-cpus=0 --include-dashboard=false --temp-dir="$scratch" "${node[@]}" >&2 &
head=$!
until (: <"/dev/tcp/${address%:*}/$port") 2>/dev/null; do
    kill -0 "$head" # If the head has failed, so does the job.
    sleep 1
done
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    ray start --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" "${node[@]}" >&2 &
nodes=$!

# Give every node two minutes to join. A later one is still used.
timeout 120 python -c '
import ray, sys, time
ray.init(sys.argv[1])
while len(ray.nodes()) <= int(sys.argv[2]):
    time.sleep(1)' "$address" "$SLURM_JOB_NUM_NODES" >&2 || true

# SLURM's SIGTERM reaches the driver too, which then saves what has arrived.
postsharpe run "$@" --address "$address" &
driver=$!
# Without its nodes, the driver would wait for the rest of the allocation.
while kill -0 "$driver" 2>/dev/null; do
    kill -0 "$nodes" 2>/dev/null || kill "$driver"
    sleep 1
done
wait "$driver"
