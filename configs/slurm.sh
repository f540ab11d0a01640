#!/bin/bash
# A run on several nodes:  sbatch slurm.sh era5_monthly.toml
# Flags after the config go to roughflux run, such as  --interface ib0  for a fast network.
# It needs the mpi extra, and the config, the forcing and the output on a disk that all nodes see.
#SBATCH --job-name=roughflux
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

config=${1:?give the config}
export ROUGHFLUX_CACHE_DIR=${ROUGHFLUX_CACHE_DIR:-$PWD/roughflux-cache}

# Compile on a compute node, as the code is made for the processor at hand.
roughflux compile "$config"

# Where Slurm offers no MPI by default, ask for the kind that MPICH speaks. Open MPI needs
# SLURM_MPI_TYPE=pmix. Use mpiexec in place of srun if that is how your site starts MPI.
if [[ ${SLURM_JOB_ID:-} && $(scontrol show config) =~ MpiDefault\ *=\ (none|\(null\)) ]]; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
fi

# One rank schedules, one keeps the books, and the others solve. With --resume, a job that ran out
# of time or lost a rank carries on when it is submitted again.
export SLURM_KILL_BAD_EXIT=1
srun roughflux run "$config" --resume --memory 1GB "${@:2}"
