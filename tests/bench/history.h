/* The slowest baseline: the algorithm as published, which keeps the tool's whole path and searches
 * every earlier revolution at each step. It knows modes along the normal only. */
#ifndef MTP_BENCH_HISTORY_H
#define MTP_BENCH_HISTORY_H

#include "model/schedule.h"

mtp_status simulate_with_history(const mtp_setup *setup, const mtp_cell *cell,
                                 const mtp_schedule *schedule, double *metric_um, mtp_error *error);

#endif
