/* The vector body. Each steps_*.c defines the primitives for its instruction set, then includes
 * this. Every fused operation is explicit, so all sets that have FMA give the same bits.
 *
 * Primitives: WIDTH; the types `vec`, with C's arithmetic operators, and `mask`; load, store and
 * splat; fused(a, b, c) = a*b + c; fused_less(a, b, c) = c - a*b; larger(a, b), which is b if
 * either is NaN; above(a, b); only(mask, a), which is 0 elsewhere; count(mask, a), which adds 1
 * there; mantissa(a); and look_up(law, a), the law's table entry for the exponent of a. */
#ifndef MTP_KERNEL_STEPS_H
#define MTP_KERNEL_STEPS_H

#include "kernel/lanes.h"

#include <string.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* Inlining everything lets a constant shape remove the terms that it lacks. */
#define INLINE static inline __attribute__((always_inline))

/* What one vector carries from step to step, in registers as far as they go. */
typedef struct {
    int lane;
    float *angle;
    vec deflection, radial_deflection, wave, wave_change;
    vec force[MTP_DIRECTIONS];
    vec force_max, thickest, squares, in_cut;
} cursor;

INLINE cursor open_cursor(const mtp_lanes *lanes, int vector, int step) {
    const int lane = vector * WIDTH;
    return (cursor){.lane = lane,
                    .angle = lanes->ring[vector].at,
                    .deflection = load(lanes->deflection[MTP_BLOCK_CARRY + step] + lane),
                    .radial_deflection =
                        load(lanes->radial_deflection[MTP_BLOCK_CARRY + step] + lane),
                    .wave = load(lanes->wave + lane),
                    .wave_change = load(lanes->wave_change + lane),
                    .force_max = load(lanes->force_max + lane),
                    .thickest = load(lanes->thickest + lane),
                    .squares = load(lanes->block_squares + lane),
                    .in_cut = load(lanes->block_in_cut + lane)};
}

INLINE void close_cursor(mtp_lanes *lanes, const cursor *at) {
    lanes->ring[at->lane / WIDTH].at = at->angle;
    store(lanes->wave + at->lane, at->wave);
    store(lanes->wave_change + at->lane, at->wave_change);
    store(lanes->force_max + at->lane, at->force_max);
    store(lanes->thickest + at->lane, at->thickest);
    store(lanes->block_squares + at->lane, at->squares);
    store(lanes->block_in_cut + at->lane, at->in_cut);
}

INLINE vec force_law(const mtp_law_table *law, bool curved, vec chip_thickness) {
    const vec linear = splat(law->linear) * chip_thickness;
    if (!curved) {
        return linear;
    }
    /* Estrin's scheme: the next step waits for this, so depth counts for more than operations. */
    const float *term = law->polynomial;
    const vec m = mantissa(chip_thickness);
    const vec square = m * m;
    const vec low = fused(splat(term[1]), m, splat(term[0]));
    const vec middle = fused(splat(term[3]), m, splat(term[2]));
    const vec high = fused(splat(term[5]), m, splat(term[4]));
    return fused(fused(fused(high, square, middle), square, low), look_up(law, chip_thickness),
                 linear);
}

/* The force in one direction, from a chip that the radial deflection narrows, after the delay. */
INLINE vec cutting_force(mtp_lanes *lanes, const mtp_shape *shape, const cursor *at,
                         mtp_direction direction, vec force) {
    const int lane = at->lane;
    if (shape->radial_modes > 0) {
        const vec width =
            fused_less(at->radial_deflection, load(lanes->narrowing + lane), splat(1));
        force *= larger(splat(0), width);
    }
    if (!shape->lag) {
        return force;
    }
    float *carry = lanes->lag_carry[direction] + lane;
    const vec lagged = fused(load(lanes->lag_now + lane), force, load(carry));
    store(carry,
          fused(load(lanes->lag_keep + lane), lagged, load(lanes->lag_before + lane) * force));
    return lagged;
}

/* Process damping and ploughing. */
INLINE vec flank_force(const mtp_lanes *lanes, const mtp_shape *shape, const cursor *at, int step) {
    const int lane = at->lane;
    const vec last = load(lanes->deflection[MTP_BLOCK_CARRY + step - 1] + lane);
    vec velocity = at->deflection - last;
    if (!shape->published) {
        const vec before = last - load(lanes->deflection[MTP_BLOCK_CARRY + step - 2] + lane);
        velocity = fused(splat(0.5F), velocity - before, velocity);
    }
    const vec commanded =
        fused_less(splat(0.5F) * load(lanes->wave_pull + lane), at->wave, at->wave_change);
    const vec inward = commanded - load(lanes->ploughing_onset + lane) - velocity;
    return fused_less(load(lanes->damping + lane), velocity,
                      load(lanes->ploughing + lane) * larger(inward, splat(0)));
}

/* The first half of a step: chip thickness, forces and tallies. */
INLINE void find_forces(mtp_lanes *lanes, const mtp_shape *shape, bool curved, cursor *at,
                        int step) {
    const int lane = at->lane;
    const vec chip_thickness = at->wave - at->deflection - load(at->angle);
    const mask cutting = above(chip_thickness, splat(MTP_THINNEST_CHIP));
    vec normal = force_law(&lanes->law[MTP_NORMAL], curved, chip_thickness);
    normal = cutting_force(lanes, shape, at, MTP_NORMAL, only(cutting, normal));
    if (shape->flank) {
        normal += only(cutting, flank_force(lanes, shape, at, step));
    }
    at->force[MTP_NORMAL] = normal;
    vec unexplained =
        fused_less(load(lanes->compliance[MTP_NORMAL] + lane), normal, at->deflection);
    if (shape->inclined_modes > 0) {
        const mtp_law_table *law = &lanes->law[MTP_TANGENTIAL];
        const vec force = only(cutting, force_law(law, law->curved, chip_thickness));
        at->force[MTP_TANGENTIAL] = cutting_force(lanes, shape, at, MTP_TANGENTIAL, force);
        unexplained = fused_less(load(lanes->compliance[MTP_TANGENTIAL] + lane),
                                 at->force[MTP_TANGENTIAL], unexplained);
    }
    if (shape->radial_modes > 0) {
        const mtp_law_table *law = &lanes->law[MTP_RADIAL];
        const vec force = only(cutting, force_law(law, law->curved, chip_thickness));
        at->force[MTP_RADIAL] = cutting_force(lanes, shape, at, MTP_RADIAL, force);
    }
    store(lanes->unexplained[step] + lane, unexplained);
    at->squares = fused(unexplained, unexplained, at->squares);
    at->force_max = larger(normal, at->force_max);
    at->thickest = larger(chip_thickness, at->thickest);
    at->in_cut = count(cutting, at->in_cut);
}

/* Returns `sum` plus the mode's new deflection. */
INLINE vec move_mode(mtp_lane_mode *mode, int lane, bool precise, vec force, vec sum) {
    const vec old_q = load(mode->q + lane);
    const vec old_d = load(mode->d + lane);
    vec d = fused(load(mode->keep + lane), old_d, force - old_q);
    if (precise) {
        d += old_d;
    }
    const vec q = fused(load(mode->pull + lane), d, old_q);
    store(mode->d + lane, d);
    store(mode->q + lane, q);
    return fused(load(mode->gain + lane), q, sum);
}

/* Two running sums, so that the additions do not wait for each other. */
INLINE vec move_modes(mtp_lane_mode *modes, int number, int lane, bool precise, vec force,
                      vec sum) {
    if (number % 2 != 0) {
        sum = move_mode(modes++, lane, precise, force, sum);
    }
    if (number < 2) {
        return sum;
    }
    vec other = splat(0);
    for (int pairs = number / 2; pairs > 0; pairs--, modes += 2) {
        sum = move_mode(modes, lane, precise, force, sum);
        other = move_mode(modes + 1, lane, precise, force, other);
    }
    return sum + other;
}

/* The second half of a step: the structure, the surface and the modulation move on. */
INLINE void move_on(mtp_lanes *lanes, const mtp_shape *shape, cursor *at, int step) {
    const int lane = at->lane;
    const vec normal = at->force[MTP_NORMAL];
    vec deflection = move_modes(lanes->modes, shape->straight_modes, lane, shape->precise, normal,
                                load(lanes->at_once[MTP_NORMAL] + lane) * normal);
    mtp_lane_mode *mode = lanes->modes + shape->straight_modes;
    if (shape->inclined_modes > 0) {
        const vec tangential = at->force[MTP_TANGENTIAL];
        deflection = fused(load(lanes->at_once[MTP_TANGENTIAL] + lane), tangential, deflection);
        for (int i = 0; i < shape->inclined_modes; i++, mode++) {
            const vec force = fused(load(mode->lean + lane), tangential, normal);
            deflection = move_mode(mode, lane, shape->precise, force, deflection);
        }
    }
    if (shape->radial_modes > 0) {
        const vec radial = at->force[MTP_RADIAL];
        at->radial_deflection = move_modes(mode, shape->radial_modes, lane, shape->precise, radial,
                                           load(lanes->at_once[MTP_RADIAL] + lane) * radial);
        store(lanes->radial_deflection[MTP_BLOCK_CARRY + step + 1] + lane, at->radial_deflection);
    }
    const vec tool = at->wave - (shape->published ? deflection : at->deflection);
    store(at->angle, larger(tool, load(at->angle)) - splat(1));
    const mtp_ring *ring = &lanes->ring[lane / WIDTH];
    at->angle = at->angle + WIDTH == ring->end ? ring->start : at->angle + WIDTH;

    at->deflection = deflection;
    store(lanes->deflection[MTP_BLOCK_CARRY + step + 1] + lane, deflection);
    at->wave_change = fused_less(load(lanes->wave_pull + lane), at->wave, at->wave_change);
    at->wave += at->wave_change;
}

/* The vectors run half a step apart: a force is one long chain of dependent operations, and the
 * other vector's modes fill its gaps. */
INLINE void take_steps(mtp_lanes *lanes, mtp_shape shape, bool curved, int first, int end) {
    cursor ahead = open_cursor(lanes, 0, first);
    cursor behind = open_cursor(lanes, 1, first);
    find_forces(lanes, &shape, curved, &ahead, first);
    for (int step = first; step < end; step++) {
        find_forces(lanes, &shape, curved, &behind, step);
        move_on(lanes, &shape, &ahead, step);
        if (step + 1 < end) {
            find_forces(lanes, &shape, curved, &ahead, step + 1);
        }
        move_on(lanes, &shape, &behind, step);
    }
    close_cursor(lanes, &ahead);
    close_cursor(lanes, &behind);
}

/* The commonest shapes get loops of their own, with no test for what they lack. */
static __attribute__((noinline)) void step_by_shape(mtp_lanes *lanes, int first, int end) {
    const mtp_shape *shape = &lanes->shape;
    const int modes = shape->straight_modes;
    const bool curved = lanes->law[MTP_NORMAL].curved;
    if (shape->inclined_modes > 0 || shape->radial_modes > 0 || shape->precise) {
        take_steps(lanes, *shape, curved, first, end);
    } else if (shape->lag || shape->flank) {
        const mtp_shape straight = {.straight_modes = modes,
                                    .published = shape->published,
                                    .lag = shape->lag,
                                    .flank = shape->flank};
        take_steps(lanes, straight, curved, first, end);
    } else if (shape->published) {
        take_steps(lanes, (mtp_shape){.straight_modes = modes, .published = true}, curved, first,
                   end);
    } else if (curved) {
        take_steps(lanes, (mtp_shape){.straight_modes = modes}, true, first, end);
    } else {
        take_steps(lanes, (mtp_shape){.straight_modes = modes}, false, first, end);
    }
}

/* A mode that rings out in the air decays into denormals, which x86 computes slowly. */
static void step_flushing_denormals(mtp_lanes *lanes, int first, int end) {
#ifdef __SSE__
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    const unsigned control = _mm_getcsr();
    _mm_setcsr(control | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
#endif
    step_by_shape(lanes, first, end);
#ifdef __SSE__
    _mm_setcsr(control);
#endif
}

static bool close_block(mtp_lanes *lanes) {
    int diverged = 0;
    for (int lane = 0; lane < MTP_VECTORS * WIDTH; lane++) {
        const double sine = lanes->sine[lane];
        const double cosine = lanes->cosine[lane];
        lanes->sine[lane] = sine * lanes->turn_cosine[lane] + cosine * lanes->turn_sine[lane];
        lanes->cosine[lane] = cosine * lanes->turn_cosine[lane] - sine * lanes->turn_sine[lane];
        mtp_lanes_set_wave(lanes, lane);
        lanes->squares[lane] += lanes->block_squares[lane];
        lanes->in_cut[lane] += lanes->block_in_cut[lane];
        lanes->block_squares[lane] = lanes->block_in_cut[lane] = 0;
        diverged |= lanes->thickest[lane] > lanes->thickest_allowed[lane];
    }
    const size_t carried = (MTP_BLOCK_CARRY + 1) * sizeof(mtp_row);
    memcpy(lanes->deflection, lanes->deflection + MTP_BLOCK_STEPS, carried);
    if (lanes->shape.radial_modes > 0) {
        memcpy(lanes->radial_deflection, lanes->radial_deflection + MTP_BLOCK_STEPS, carried);
    }
    return diverged != 0;
}

#endif
