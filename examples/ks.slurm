#!/bin/bash
# Kuramoto-Sivashinsky on a cluster. With pybraid's environment active: sbatch examples/ks.slurm
# Submit it again to continue a run that has met its time limit. Arguments go to `pybraid ks`.
#SBATCH --job-name=ks
#SBATCH --ntasks=1024
#SBATCH --cpus-per-task=1
#SBATCH --time=00:10:00

export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
srun pybraid ks --nx 1024 --steps 1310720 --lyapunov-times 40 \
  --save-every 256 --resume ks.h5 "$@"
