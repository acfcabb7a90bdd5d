#include "sweep/estimate.h"

#include "base/clock.h"
#include "base/error.h"
#include "kernel/engine.h"
#include "sweep/sweep.h"

#include <math.h>

enum { SAMPLED_CELLS = 192, SAMPLED_CHAINS = 32, SAMPLED_SCHEDULES = 4096 };

/* Where the schedules say how long cells run, only the cost of a step has to be timed. */
static const double most_timing_s = 0.2;
static const double most_sampling_s = 2;

/* Multiples of the golden ratio spread evenly over a grid, and fall in with none of its axes. */
static uint64_t pick(uint64_t number, uint64_t picks, uint64_t total) {
    const double golden = 0.6180339887498949;
    return picks == total ? number : (uint64_t)(fmod((double)number * golden, 1) * (double)total);
}

static uint64_t at_most(uint64_t count, uint64_t most) {
    return count < most ? count : most;
}

static mtp_status count_steps(const mtp_plan *plan, double *steps, bool *adaptive,
                              mtp_error *error) {
    const mtp_setup *setup = &plan->job->setup;
    const mtp_scales scales = mtp_scales_of(setup);
    const uint64_t picks = at_most(plan->cells, SAMPLED_SCHEDULES);
    *steps = 0;
    for (uint64_t i = 0; i < picks; i++) {
        const uint64_t number = pick(i, picks, plan->cells);
        const mtp_cell cell =
            mtp_plan_cell(plan, number / plan->cells_per_unit, number % plan->cells_per_unit);
        mtp_schedule schedule;
        MTP_TRY(mtp_schedule_from_scales(setup, &scales, &cell, &schedule, error));
        *steps += (double)schedule.steps * (double)plan->cells / (double)picks;
        *adaptive = schedule.adaptive;
    }
    return MTP_OK;
}

/* Also counts the sets of speeds that can share a vector. At one speed, the widest chip with the
 * fastest modulation has the most steps a revolution. */
static mtp_status survey_speeds(const mtp_plan *plan, mtp_estimate *estimate, double *sets,
                                mtp_error *error) {
    const mtp_setup *setup = &plan->job->setup;
    const mtp_scales scales = mtp_scales_of(setup);
    const mtp_axis *speeds = &plan->job->axis[MTP_AXIS_RPM];
    mtp_cell hardest = mtp_plan_cell(plan, plan->units - 1, plan->cells_per_unit - 1);
    mtp_cell easiest = mtp_plan_cell(plan, 0, 0);
    easiest.spindle_rpm = hardest.spindle_rpm;
    mtp_schedule schedule;
    MTP_TRY(mtp_schedule_from_scales(setup, &scales, &easiest, &schedule, error));
    estimate->least_steps_per_revolution = schedule.steps_per_revolution;
    *sets = 0;
    for (size_t speed = speeds->count; speed-- > 0;) {
        hardest.spindle_rpm = speeds->values[speed];
        MTP_TRY(mtp_schedule_from_scales(setup, &scales, &hardest, &schedule, error));
        *sets += schedule.steps_per_revolution != estimate->most_steps_per_revolution;
        estimate->most_steps_per_revolution = schedule.steps_per_revolution;
    }
    return MTP_OK;
}

typedef struct {
    double seconds;
    mtp_effort effort;
    bool finished;
} trial;

static mtp_status try_units(const mtp_plan *plan, mtp_kernel kernel, uint64_t picks, double most_s,
                            trial *sample, mtp_error *error) {
    mtp_sweep *sweep;
    MTP_TRY(mtp_sweep_create(plan, kernel, &sweep, error));
    /* Guesses would fill lanes that the whole atlas has other work for. */
    if (picks < plan->units) {
        mtp_sweep_forbid_guesses(sweep);
    }
    mtp_status status = MTP_OK;
    for (uint64_t i = 0; status == MTP_OK && i < picks; i++) {
        status = mtp_sweep_add(sweep, pick(i, picks, plan->units), 1, error);
    }
    const double start_s = mtp_clock_cpu_s();
    while (status == MTP_OK && !mtp_sweep_idle(sweep) && mtp_clock_cpu_s() < start_s + most_s) {
        status = mtp_sweep_advance(sweep, error);
        for (mtp_tile *tile; (tile = mtp_sweep_take(sweep)) != NULL;) {
            mtp_tile_free(tile);
        }
    }
    *sample = (trial){mtp_clock_cpu_s() - start_s, mtp_sweep_effort(sweep), mtp_sweep_idle(sweep)};
    mtp_sweep_free(sweep);
    return status;
}

mtp_status mtp_estimate_make(const mtp_plan *plan, mtp_kernel kernel, mtp_estimate *estimate,
                             mtp_error *error) {
    double steps;
    double sets;
    bool adaptive = false;
    *estimate = (mtp_estimate){0};
    MTP_TRY(count_steps(plan, &steps, &adaptive, error));
    MTP_TRY(survey_speeds(plan, estimate, &sets, error));
    estimate->memory_bytes =
        mtp_engine_memory(&plan->job->setup, kernel, estimate->most_steps_per_revolution);

    const bool chains = plan->kind != MTP_UNIT_CELL;
    const uint64_t picks = at_most(plan->units, chains ? SAMPLED_CHAINS : SAMPLED_CELLS);
    trial sample;
    MTP_TRY(try_units(plan, kernel, picks, adaptive || chains ? most_sampling_s : most_timing_s,
                      &sample, error));
    if (sample.finished) {
        steps = sample.effort.cell_steps * (double)plan->units / (double)picks;
    }
    const double sharing = fmin((double)plan->units / sets, mtp_engine_lanes(kernel));
    estimate->core_s = sample.finished && picks == plan->units
                           ? sample.seconds
                           : steps / sharing * sample.seconds / sample.effort.kernel_steps;
    estimate->upper = !sample.finished && (adaptive || chains);
    return MTP_OK;
}
