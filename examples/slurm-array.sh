#!/bin/bash
# A sweep as a SLURM job array: each task computes one shard into a store of its own, and needs no network.
# The arguments are those of `postsharpe run`. From a shell in which postsharpe is on the path:
#
#     job=$(sbatch --parsable examples/slurm-array.sh ranking --corners 50000)
#     sbatch --dependency=afterany:$job --wrap 'postsharpe merge shards/*.duckdb'
#
# For another number of shards, give both: SHARDS=32 sbatch --array=1-32 ...
# `merge` lists the shards that are missing or unfinished. Submit the same command again with that list, as in
# --array=3,7-8, and merge again. A task that is requeued or submitted again goes on where it stopped.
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
