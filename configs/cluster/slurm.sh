#!/usr/bin/env bash
# With railsweep's environment active:  sbatch slurm.sh run campaign.yaml
# If the time is up first, the same command carries on.
#SBATCH --job-name=railsweep
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail

head=$(hostname --ip-address | cut -d' ' -f1)
port=$((20000 + SLURM_JOB_ID % 10000))
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0
export RAY_USAGE_STATS_REPORT_URL=${RAY_USAGE_STATS_REPORT_URL:-http://127.0.0.1:9}

# The head runs no solver. Without this file in its home, it asks cloud metadata addresses where it is.
scratch=$(mktemp -d /tmp/sweep.XXXXXX)
echo '{}' > "$scratch/ray_bootstrap_config.yaml"
PYTHONUSERBASE=$(python3 -c 'import site; print(site.getuserbase())') HOME=$scratch \
    ray start --block --head --node-ip-address="$head" --port="$port" --num-cpus=0 \
    --include-dashboard=false --temp-dir="$scratch" > /dev/null &
until (echo > "/dev/tcp/$head/$port") 2> /dev/null; do kill -0 $! && sleep 1 || exit 1; done

# Nodes are used as they join. Slurm ends all of Ray with the job.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    ray start --block --address="$head:$port" --num-cpus="$SLURM_CPUS_PER_TASK" > /dev/null &
exec sweep "$@" --address "$head:$port"
