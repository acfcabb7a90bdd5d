#include "kernel/lanes.h"

#include "base/error.h"
#include "model/stepping.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Above this loss a step, rounding `keep` moves a mode's damping by under 0.01%. */
static const double least_plain_loss = 3e-4;

typedef enum { STRAIGHT, INCLINED, RADIAL, IDLE } mode_kind;

static mode_kind kind_of(const mtp_mode *mode) {
    if (mode->radial) {
        return RADIAL;
    }
    if (mtp_mode_normal_share(mode) == 0) {
        return IDLE;
    }
    return mtp_mode_tangential_share(mode) == 0 ? STRAIGHT : INCLINED;
}

static int gather_modes(mtp_lanes *lanes, mode_kind kind, int first) {
    int count = 0;
    for (size_t i = 0; i < lanes->setup->mode_count; i++) {
        if (kind_of(&lanes->setup->modes[i]) == kind) {
            lanes->source[first + count++] = &lanes->setup->modes[i];
        }
    }
    return count;
}

static void find_shape(mtp_lanes *lanes) {
    const mtp_setup *setup = lanes->setup;
    const mtp_scales scales = mtp_scales_of(setup);
    mtp_shape *shape = &lanes->shape;
    shape->straight_modes = gather_modes(lanes, STRAIGHT, 0);
    shape->inclined_modes = gather_modes(lanes, INCLINED, shape->straight_modes);
    shape->radial_modes =
        gather_modes(lanes, RADIAL, shape->straight_modes + shape->inclined_modes);
    shape->published = setup->solver.method == MTP_METHOD_PUBLISHED;
    /* From the setup alone, since all lanes run the same code whatever their cells. */
    shape->precise = 2 / (scales.slowest_decay_s * mtp_schedule_least_rate_hz(setup, &scales)) <
                     least_plain_loss;
    shape->lag = setup->force.short_delay_ratio > 0;
    shape->flank =
        setup->force.process_damping_n_per_mm2 > 0 || setup->force.ploughing_ns_per_m > 0;
}

static void *allocate_lines(size_t size) {
    const size_t whole = (size + MTP_CACHE_LINE - 1) / MTP_CACHE_LINE * MTP_CACHE_LINE;
    void *memory = aligned_alloc(MTP_CACHE_LINE, whole);
    return memory == NULL ? NULL : memset(memory, 0, whole);
}

mtp_status mtp_lanes_create(const mtp_setup *setup, const mtp_stepper *stepper, mtp_lanes **lanes,
                            mtp_error *error) {
    mtp_lanes *made = allocate_lines(sizeof *made + setup->mode_count * sizeof *made->modes);
    *lanes = made;
    if (made == NULL) {
        return MTP_NO_MEMORY(error);
    }
    made->setup = setup;
    made->stepper = stepper;
    find_shape(made);
    made->law[MTP_NORMAL] = mtp_law_table_make(&setup->force.normal, setup->feed_mm);
    made->law[MTP_TANGENTIAL] = mtp_law_table_make(&setup->force.tangential, setup->feed_mm);
    made->law[MTP_RADIAL] = mtp_law_table_make(&setup->force.radial, setup->feed_mm);
    for (int lane = 0; lane < MTP_LANES; lane++) {
        made->thickest_allowed[lane] = INFINITY;
    }
    for (int vector = 0; vector < MTP_VECTORS; vector++) {
        if (mtp_lanes_resize(made, vector, MTP_BLOCK_STEPS, error) != MTP_OK) {
            mtp_lanes_free(made);
            *lanes = NULL;
            return MTP_FAILED;
        }
    }
    return MTP_OK;
}

void mtp_lanes_free(mtp_lanes *lanes) {
    for (int vector = 0; lanes != NULL && vector < MTP_VECTORS; vector++) {
        free(lanes->ring[vector].start);
    }
    free(lanes);
}

mtp_status mtp_lanes_resize(mtp_lanes *lanes, int vector, int64_t steps, mtp_error *error) {
    mtp_ring *ring = &lanes->ring[vector];
    if (steps == ring->steps) {
        return MTP_OK;
    }
    const size_t count = (size_t)steps * (size_t)lanes->stepper->width;
    float *start = allocate_lines(count * sizeof *start);
    if (start == NULL) {
        return MTP_NO_MEMORY(error);
    }
    free(ring->start);
    *ring = (mtp_ring){.start = start, .at = start, .end = start + count, .steps = steps};
    return MTP_OK;
}

static void load_modes(mtp_lanes *lanes, int lane, const mtp_cell *cell, double dt_s) {
    const mtp_setup *setup = lanes->setup;
    const mtp_shape *shape = &lanes->shape;
    double compliance[MTP_DIRECTIONS] = {0};
    double at_once[MTP_DIRECTIONS] = {0};
    for (int i = 0; i < shape->straight_modes + shape->inclined_modes + shape->radial_modes; i++) {
        const mtp_mode *given = lanes->source[i];
        const mtp_mode_step step = mtp_mode_step_make(setup->solver.method, given->frequency_hz,
                                                      given->damping_ratio, dt_s);
        const double share = given->radial ? 1 : mtp_mode_normal_share(given);
        const double lean = mtp_mode_tangential_share(given) / share;
        const double yield =
            1e3 * share * share * cell->chip_width_mm / (given->stiffness_n_per_m * setup->feed_mm);
        mtp_lane_mode *mode = &lanes->modes[i];
        mode->q[lane] = mode->d[lane] = 0;
        mode->keep[lane] = (float)(shape->precise ? -step.loss : 1 - step.loss);
        mode->pull[lane] = (float)step.pull;
        mode->gain[lane] = (float)(yield * (1 - step.rest));
        mode->lean[lane] = (float)lean;
        compliance[given->radial ? MTP_RADIAL : MTP_NORMAL] += yield;
        compliance[MTP_TANGENTIAL] += yield * lean;
        at_once[given->radial ? MTP_RADIAL : MTP_NORMAL] += yield * step.rest;
        at_once[MTP_TANGENTIAL] += yield * lean * step.rest;
    }
    for (int direction = 0; direction < MTP_DIRECTIONS; direction++) {
        lanes->compliance[direction][lane] = (float)compliance[direction];
        lanes->at_once[direction][lane] = (float)at_once[direction];
    }
}

static void load_effects(mtp_lanes *lanes, int lane, const mtp_cell *cell,
                         const mtp_schedule *schedule) {
    const mtp_setup *setup = lanes->setup;
    const mtp_forces *force = &setup->force;
    const double revolution = (double)schedule->steps_per_revolution;
    const double unit_m_per_s = 1e-3 * setup->feed_mm / schedule->dt_s;
    const mtp_lag_step lag = mtp_lag_step_make(setup, schedule);
    lanes->narrowing[lane] = (float)(setup->feed_mm / cell->chip_width_mm);
    lanes->lag_keep[lane] = (float)lag.keep;
    lanes->lag_now[lane] = (float)lag.now;
    lanes->lag_before[lane] = (float)lag.before;
    for (int direction = 0; direction < MTP_DIRECTIONS; direction++) {
        lanes->lag_carry[direction][lane] = 0;
    }
    lanes->damping[lane] = (float)(force->process_damping_n_per_mm2 * setup->feed_mm * revolution);
    lanes->ploughing[lane] =
        (float)(force->ploughing_ns_per_m * unit_m_per_s / cell->chip_width_mm);
    lanes->ploughing_onset[lane] =
        (float)(force->ploughing_onset_m_per_s / unit_m_per_s - 1 / revolution);
}

/* The idle first revolution leaves the commanded path as the surface. */
static void load_path(mtp_lanes *lanes, int lane, const mtp_cell *cell,
                      const mtp_schedule *schedule) {
    const double step = 2 * M_PI * schedule->opr / (double)schedule->steps_per_revolution;
    const double amplitude = schedule->opr == 0 ? 0 : cell->raf;
    const double pull = 4 * sin(step / 2) * sin(step / 2);
    const int width = lanes->stepper->width;
    const mtp_ring *ring = &lanes->ring[lane / width];
    double wave = 0;
    double change = amplitude * sin(step);
    float *at = ring->at;
    do {
        at[lane % width] = (float)(wave - 1);
        wave += change;
        change -= pull * wave;
        at = at + width == ring->end ? ring->start : at + width;
    } while (at != ring->at);

    const double phase = mtp_modulation_phase(schedule, 0);
    lanes->sine[lane] = amplitude * sin(phase);
    lanes->cosine[lane] = amplitude * cos(phase);
    lanes->turn_sine[lane] = sin(MTP_BLOCK_STEPS * step);
    lanes->turn_cosine[lane] = cos(MTP_BLOCK_STEPS * step);
    lanes->step_sine[lane] = sin(step);
    lanes->wave_pull[lane] = (float)pull;
    mtp_lanes_set_wave(lanes, lane);
}

void mtp_lanes_load(mtp_lanes *lanes, int lane, const mtp_cell *cell,
                    const mtp_schedule *schedule) {
    load_modes(lanes, lane, cell, schedule->dt_s);
    load_effects(lanes, lane, cell, schedule);
    load_path(lanes, lane, cell, schedule);
    for (int row = 0; row <= MTP_BLOCK_CARRY; row++) {
        lanes->deflection[row][lane] = lanes->radial_deflection[row][lane] = 0;
    }
    lanes->force_max[lane] = lanes->thickest[lane] = 0;
    lanes->squares[lane] = lanes->in_cut[lane] = 0;
    lanes->thickest_allowed[lane] =
        (float)(mtp_diverged_above_mm(lanes->setup) / lanes->setup->feed_mm);
}
