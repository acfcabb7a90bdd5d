/* The ranks of a run. With no launcher, or one rank, MPI is never started. */
#ifndef MTP_CLUSTER_WORLD_H
#define MTP_CLUSTER_WORLD_H

#include <mtpmap/mtpmap.h>

typedef struct {
    int rank, ranks;
} mtp_world;

/* The rank that the launcher gave this process, known without MPI; 0 with no launcher. */
int mtp_world_launch_rank(void);

/* Collective. Refuses, on every task, a launch whose tasks cannot find each other. */
mtp_status mtp_world_join(mtp_world *world, mtp_error *error);

/* Collective, after a join that succeeded. */
void mtp_world_leave(const mtp_world *world);

/* Collective. Gives rank 0's *text, which may be NULL, to the others, who free their copies. */
void mtp_world_share(const mtp_world *world, char **text);

/* Memory for a message. Without it the ranks cannot agree to stop, so failure aborts them all. */
void *mtp_world_allocate(size_t size);

/* Sleeps after a poll that found nothing: the longer since `last_busy_s`, the longer. MPI's own
 * waits would spin. */
void mtp_world_rest(double last_busy_s);

#endif
