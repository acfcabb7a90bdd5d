#include "model/listener.h"

#include "base/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SHORTEST = 1024, LONGEST = 32768, VALUES_PER_FASTEST_PERIOD = 3, SLOWEST_PERIODS = 32 };

size_t mtp_listener_length(const mtp_scales *scales) {
    const double needed = SLOWEST_PERIODS * VALUES_PER_FASTEST_PERIOD * scales->highest_moving_hz /
                          scales->lowest_normal_hz;
    size_t length = SHORTEST;
    while (length < LONGEST && (double)length < needed) {
        length *= 2;
    }
    return length;
}

mtp_status mtp_listener_init(mtp_listener *listener, const mtp_scales *scales, mtp_error *error) {
    const size_t length = mtp_listener_length(scales);
    float *memory = malloc(2 * length * sizeof *memory);
    if (memory == NULL) {
        return MTP_NO_MEMORY(error);
    }
    *listener = (mtp_listener){
        .length = length, .memory = memory, .recording = memory, .loudest = memory + length};
    return MTP_OK;
}

void mtp_listener_release(mtp_listener *listener) {
    free(listener->memory);
}

void mtp_listener_reset(mtp_listener *listener, const mtp_schedule *schedule) {
    const double spacing = 1 / (VALUES_PER_FASTEST_PERIOD * schedule->fastest_hz * schedule->dt_s);
    listener->spacing = (int64_t)fmax(spacing, 1);
    listener->dt_s = schedule->dt_s;
    listener->next_step = INT64_MAX;
    listener->filled = 0;
    listener->loudest_energy = -1;
}

int64_t mtp_listener_span(const mtp_listener *listener, double least_steps) {
    const int64_t record_steps = (int64_t)listener->length * listener->spacing;
    return record_steps * (int64_t)ceil(least_steps / (double)record_steps);
}

static void close_record(mtp_listener *listener) {
    float *record = listener->recording;
    double energy = 0;
    for (size_t i = 0; i < listener->length; i++) {
        energy += (double)record[i] * record[i];
    }
    if (energy > listener->loudest_energy) {
        listener->loudest_energy = energy;
        listener->recording = listener->loudest;
        listener->loudest = record;
    }
    listener->filled = 0;
}

void mtp_listener_hear(mtp_listener *listener, const mtp_history *history) {
    int64_t step = listener->next_step;
    for (; step < history->done; step += listener->spacing) {
        listener->recording[listener->filled++] =
            history->unexplained[(step - history->first) * history->stride];
        if (listener->filled == listener->length) {
            close_record(listener);
        }
    }
    listener->next_step = step;
}

/* Puts a record that a short run left unfinished in the middle of the spectrum's window. */
static void centre_record(mtp_listener *listener) {
    float *record = listener->recording;
    const size_t before = (listener->length - listener->filled) / 2;
    const size_t end = before + listener->filled;
    memmove(record + before, record, listener->filled * sizeof *record);
    memset(record, 0, before * sizeof *record);
    memset(record + end, 0, (listener->length - end) * sizeof *record);
}

double mtp_listener_frequency_hz(mtp_listener *listener, mtp_spectrum *spectrum) {
    if (listener->loudest_energy < 0) {
        centre_record(listener);
        close_record(listener);
    }
    return mtp_spectrum_peak(spectrum, listener->loudest) /
           ((double)listener->spacing * listener->dt_s);
}
