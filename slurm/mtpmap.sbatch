#!/bin/bash
# Computes an atlas on every core of the allocation, and requeues itself until it is complete:
#
#     sbatch [--nodes=4] [--time=8:00:00] slurm/mtpmap.sbatch JOB.yaml [OPTION OF RUN]...
#
# MTPMAP names the program; by default it is build/mtpmap here, or else mtpmap on the PATH.
# MTPMAP_REQUEUES caps the requeues; by default 10.
#
#SBATCH --job-name=mtpmap
#SBATCH --exclusive
#SBATCH --time=4:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

set -u

if [[ -z ${SLURM_JOB_ID:-} || $# -eq 0 ]]; then
    echo "usage: sbatch mtpmap.sbatch JOB.yaml [OPTION OF RUN]..." >&2
    exit 2
fi
if [[ -z ${MTPMAP:-} && -x build/mtpmap ]]; then
    MTPMAP=$PWD/build/mtpmap
fi
if ! program=$(command -v "${MTPMAP:-mtpmap}"); then
    echo "cannot find ${MTPMAP:-mtpmap}; build it, or set MTPMAP to the program's path" >&2
    exit 2
fi
restarts=${SLURM_RESTART_COUNT:-0}

# A requeued job must keep what it has computed. mtpmap also takes --ov, --ove and so on.
resuming=()
for argument; do
    if [[ $argument != --ov* ]]; then
        resuming+=("$argument")
    fi
done
if ((restarts > 0)); then
    set -- "${resuming[@]}"
fi

if [[ -z ${SLURM_MPI_TYPE:-} && $(srun --mpi=list 2>&1) == *pmix* ]]; then
    export SLURM_MPI_TYPE=pmix
fi

# The signal goes to the ranks, and not to this shell.
tasks=${SLURM_NTASKS:-$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%C)}
srun --ntasks="$tasks" --kill-on-bad-exit "$program" run "$@"
code=$?

# srun can exit with 0 when it launched nothing, so the atlas has the last word.
if ((code == 0)); then
    "$program" run "${resuming[@]}" --quiet --time-limit 0.1s
    code=$?
fi

# scancel also makes mtpmap save and exit with 75, but the job is then no longer running.
state=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T)
if ((code == 75)) && [[ $state == RUNNING || $state == SIGNALING ]]; then
    if ((restarts < ${MTPMAP_REQUEUES:-10})); then
        echo "Requeueing: restart $((restarts + 1)) of at most ${MTPMAP_REQUEUES:-10}."
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Not complete after $restarts requeues; submit it again to resume." >&2
    fi
fi
exit "$code"
