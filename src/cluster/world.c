#include "cluster/world.h"

#include "base/clock.h"
#include "base/error.h"

#include <math.h>
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Open MPI; PMIx; PMI, as in MPICH and Slurm; Cray's launchers. */
static const char *const rank_variables[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK",   "PMI_RANK",
                                             "PALS_RANKID",          "ALPS_APP_PE", NULL};
static const char *const size_variables[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE",
                                             "SLURM_STEP_NUM_TASKS", NULL};

/* The number in the first of these variables that is set, or -1. */
static int first_number(const char *const *names) {
    for (; *names != NULL; names++) {
        const char *value = getenv(*names);
        if (value != NULL) {
            return (int)strtol(value, NULL, 10);
        }
    }
    return -1;
}

/* The shell of `srun --pty` looks like a task, but what is typed there runs alone. */
static int launched_tasks(void) {
    const bool typed = getenv("SLURM_PTY_PORT") != NULL && first_number(rank_variables) < 0;
    return typed ? 1 : first_number(size_variables);
}

int mtp_world_launch_rank(void) {
    const int rank = first_number(rank_variables);
    if (rank < 0 && launched_tasks() > 1) {
        return first_number((const char *const[]){"SLURM_PROCID", NULL});
    }
    return rank < 0 ? 0 : rank;
}

mtp_status mtp_world_join(mtp_world *world, mtp_error *error) {
    *world = (mtp_world){0, 1};
    const int tasks = launched_tasks();
    if (tasks != 1 && first_number(rank_variables) >= 0) {
        MPI_Init(NULL, NULL);
        MPI_Comm_rank(MPI_COMM_WORLD, &world->rank);
        MPI_Comm_size(MPI_COMM_WORLD, &world->ranks);
        if (world->ranks == 1) {
            MPI_Finalize();
        }
    }
    if (tasks > 1 && world->ranks == 1) {
        return MTP_REFUSE(error,
                          "%d tasks were started, but MPI does not connect them; use `srun "
                          "--mpi=pmix`, or the mpirun of the MPI that mtpmap was built with",
                          tasks);
    }
    return MTP_OK;
}

void mtp_world_leave(const mtp_world *world) {
    if (world->ranks > 1) {
        MPI_Finalize();
    }
}

void *mtp_world_allocate(size_t size) {
    void *memory = malloc(size);
    if (memory == NULL) {
        fputs("mtpmap: out of memory; finished work is kept, so run again to resume\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, MTP_FAILED);
        abort();
    }
    return memory;
}

void mtp_world_rest(double last_busy_s) {
    mtp_clock_sleep(fmin(20e-6 + (mtp_clock_wall_s() - last_busy_s) / 8, 5e-3));
}

static void broadcast(void *bytes, size_t size) {
    const double start_s = mtp_clock_wall_s();
    MPI_Request request;
    MPI_Ibcast(bytes, (int)size, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    for (int done = 0; MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE), !done;) {
        mtp_world_rest(start_s);
    }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

void mtp_world_share(const mtp_world *world, char **text) {
    if (world->ranks == 1) {
        return;
    }
    size_t size = world->rank == 0 && *text != NULL ? strlen(*text) + 1 : 0;
    broadcast(&size, sizeof size);
    if (world->rank > 0) {
        *text = size > 0 ? mtp_world_allocate(size) : NULL;
    }
    if (size > 0) {
        broadcast(*text, size);
    }
}
