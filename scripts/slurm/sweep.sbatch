#!/usr/bin/env bash
# A job that runs `sweep run` with its arguments: one shard if it is part of an array, or else the whole study.
# Copy it, and set the resources for your site. submit-array submits it for the shards and again for the merge.
#SBATCH --job-name=sweep
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Jobs inherit the PATH of the shell that submits them. If `sweep` is not on it, load your environment here.

if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
  set -- "$@" --shard "$SLURM_ARRAY_TASK_ID/${SWEEP_SHARDS:?set it to the number of shards}"
fi
exec sweep run "$@"
