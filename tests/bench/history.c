#include "history.h"

#include "base/error.h"
#include "model/stepping.h"

#include <math.h>
#include <stdlib.h>

enum { SAMPLES = 101 };

typedef struct {
    double position_mm, velocity_mm_per_s;
} mode_state;

/* Semi-implicit Euler. Returns the new deflection. */
static double move_modes(const mtp_setup *setup, mode_state *states, double force_n, double dt_s) {
    double deflection_mm = 0;
    for (size_t i = 0; i < setup->mode_count; i++) {
        const mtp_mode *mode = &setup->modes[i];
        mode_state *state = &states[i];
        if (mode->angle_deg == 0) {
            const double omega = 2 * M_PI * mode->frequency_hz;
            const double stretch_mm = 1e3 * force_n / mode->stiffness_n_per_m - state->position_mm;
            state->velocity_mm_per_s +=
                dt_s * omega *
                (omega * stretch_mm - 2 * mode->damping_ratio * state->velocity_mm_per_s);
            state->position_mm += dt_s * state->velocity_mm_per_s;
            deflection_mm += state->position_mm;
        }
    }
    return deflection_mm;
}

mtp_status simulate_with_history(const mtp_setup *setup, const mtp_cell *cell,
                                 const mtp_schedule *schedule, double *metric_um,
                                 mtp_error *error) {
    const int64_t revolution = schedule->steps_per_revolution;
    const int64_t period = (int64_t)schedule->steps_per_period;
    const int64_t first_sample = ((schedule->steps - 1) / period - (SAMPLES - 1)) * period;
    double *path_mm = calloc((size_t)(revolution + schedule->steps), sizeof *path_mm);
    if (path_mm == NULL) {
        return MTP_NO_MEMORY(error);
    }
    mode_state states[MTP_MAX_MODES] = {0};
    double deflection_mm = 0;
    double sample_mm = 0;
    *metric_um = 0;
    for (int64_t step = -revolution; step < schedule->steps; step++) {
        const double commanded_mm = mtp_commanded_mm(setup, cell, schedule, (double)step);
        double surface_mm = -INFINITY;
        for (int64_t earlier = step; earlier >= 0; earlier -= revolution) {
            surface_mm = path_mm[earlier] > surface_mm ? path_mm[earlier] : surface_mm;
        }
        if (step >= 0) {
            const double chip_mm = commanded_mm - deflection_mm - surface_mm;
            const double force_n =
                cell->chip_width_mm * mtp_force_law_n_per_mm(&setup->force.normal, chip_mm);
            deflection_mm = move_modes(setup, states, force_n, schedule->dt_s);
        }
        path_mm[revolution + step] = commanded_mm - deflection_mm;
        if (step >= first_sample && step % period == 0) {
            *metric_um += step > first_sample ? 1e3 * fabs(deflection_mm - sample_mm) / SAMPLES : 0;
            sample_mm = deflection_mm;
        }
    }
    free(path_mm);
    return MTP_OK;
}
