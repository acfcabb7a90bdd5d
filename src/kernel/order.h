/* A cell on its way through a kernel, and where its result goes. */
#ifndef MTP_KERNEL_ORDER_H
#define MTP_KERNEL_ORDER_H

#include "model/schedule.h"

/* The caller's name for a cell. `owner` is never NULL. */
typedef struct {
    void *owner;
    size_t number;
} mtp_ticket;

typedef struct {
    mtp_ticket ticket;
    mtp_cell cell;
    mtp_schedule schedule;
} mtp_order;

/* `samples` holds the setup's number of displacements, then as many velocities. */
typedef struct {
    void *context;
    mtp_status (*deliver)(void *context, mtp_ticket ticket, const mtp_result *result,
                          const float *samples, mtp_error *error);
} mtp_sink;

#endif
