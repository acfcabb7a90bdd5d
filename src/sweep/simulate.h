/* A list of cells, on a chosen kernel. */
#ifndef MTP_SWEEP_SIMULATE_H
#define MTP_SWEEP_SIMULATE_H

#include "kernel/kernel.h"

mtp_status mtp_simulate(const mtp_setup *setup, mtp_kernel kernel, const mtp_cell *cells,
                        size_t count, mtp_result *results, mtp_error *error);

#endif
