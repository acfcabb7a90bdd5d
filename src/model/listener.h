/* Records the loudest stretch of a cut's vibration, to find its frequency. */
#ifndef MTP_MODEL_LISTENER_H
#define MTP_MODEL_LISTENER_H

#include "model/history.h"
#include "model/schedule.h"
#include "model/spectrum.h"

typedef struct {
    size_t length, filled;
    float *memory, *recording, *loudest;
    double loudest_energy;
    int64_t spacing;   /* steps between recorded values */
    int64_t next_step; /* to record; INT64_MAX while not listening */
    double dt_s;
} mtp_listener;

/* The length of a record, for the spectrum to match. */
size_t mtp_listener_length(const mtp_scales *scales);

mtp_status mtp_listener_init(mtp_listener *listener, const mtp_scales *scales, mtp_error *error);
void mtp_listener_release(mtp_listener *listener);

/* Readies it for a new cut, not yet listening. */
void mtp_listener_reset(mtp_listener *listener, const mtp_schedule *schedule);

/* The steps to listen for: whole records that cover `least_steps`. */
int64_t mtp_listener_span(const mtp_listener *listener, double least_steps);

void mtp_listener_hear(mtp_listener *listener, const mtp_history *history);

double mtp_listener_frequency_hz(mtp_listener *listener, mtp_spectrum *spectrum);

#endif
