#!/usr/bin/env bash
# A job that runs `sweep run` with its arguments: one shard if it is part of an array, or else the whole study.
# Copy it, and set the resources for your site. submit-array submits it for the shards and again for the merge.
#   sweep.sbatch [--shards N] [--bin FOLDER_OF_SWEEP] STUDY [OPTION of sweep run ...]
#SBATCH --job-name=sweep
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

shards=${SWEEP_SHARDS:-}
while true; do
  case ${1:-} in
    --shards) shards=$2 ;;
    --bin) PATH=$2:$PATH ;;
    *) break ;;
  esac
  shift 2
done

# If `sweep` needs more than its folder on the PATH, load your environment here.

if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
  set -- "$@" --shard "$SLURM_ARRAY_TASK_ID/${shards:?give --shards N before the study}"
fi
exec sweep run "$@"
