#!/bin/bash
# A sweep as a SLURM job array: each task computes one shard into a store of its own, and needs no network.
# The arguments are those of `postsharpe run`. From a shell in which postsharpe is on the path:
#
#     job=$(sbatch --parsable examples/slurm-array.sh ranking --corners 50000)
#     sbatch --dependency=afterok:$job --wrap 'postsharpe merge shards/*.duckdb'
#
# For another number of shards, give both: SHARDS=32 sbatch --array=1-32 ...
# A task that is requeued, or submitted again with --array=3, goes on where it stopped.
#SBATCH --job-name=postsharpe
#SBATCH --array=1-8
#SBATCH --nodes=1
#SBATCH --cpus-per-task=8
#SBATCH --time=1:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

shard=$SLURM_ARRAY_TASK_ID shards=${SHARDS:-8}
# With exec, SLURM's SIGTERM reaches the driver, which then saves what has arrived.
exec postsharpe run "$@" --shard "$shard/$shards" --db "shards/$shard-of-$shards.duckdb"
