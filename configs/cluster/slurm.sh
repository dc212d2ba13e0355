#!/usr/bin/env bash
# For those who keep their own batch script; `sweep slurm run campaign.yaml` needs none.
# With railsweep's environment active:  sbatch slurm.sh run campaign.yaml
#SBATCH --job-name=railsweep
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
exec sweep slurm job "$@"
