/* Part of the vector body: from the forces to the deflections. */
#ifndef MTP_KERNEL_STEPS_MODES_H
#define MTP_KERNEL_STEPS_MODES_H

#include "kernel/steps_motion.h"

/* The ith quick mode, for one step or two. Two at a visit halve the loads, and two running sums for
 * each step halve the wait for its deflection. */
INLINE void move_quick_mode(mtp_quick_mode *mode, int i, int steps, const vec felt[2], motion *at,
                            vec sum[2][2]) {
    const vec swing = load_once(mode->swing);
    const vec echo = load_once(mode->echo);
    const vec gain = load_once(mode->gain);
    vec now = ROOMY ? at->now[i] : load(mode->now);
    vec ahead = ROOMY ? at->ahead[i] : load(mode->ahead);
#pragma GCC unroll 2
    for (int step = 0; step < 2; step++) {
        if (step < steps) {
            const vec next = fused(swing, ahead, felt[step]);
            ahead = fused(echo, now, next);
            now = next;
            if (i < 2) {
                sum[step][i] = gain * ahead;
            } else {
                sum[step][i % 2] = fused(gain, ahead, sum[step][i % 2]);
            }
        }
    }
    if (ROOMY) {
        at->now[i] = now;
        at->ahead[i] = ahead;
    } else {
        store(mode->now, now);
        store(mode->ahead, ahead);
    }
}

/* Each step has its force and its free deflection. Clang unrolls only loops with fixed bounds. */
INLINE void move_quick_modes(mtp_quick_mode *modes, int number, int steps, const vec felt[2],
                             motion *at, vec free_deflection[2]) {
    vec sum[2][2];
#pragma GCC unroll 12
    for (int i = 0; i < MTP_QUICK_MODES; i++) {
        if (i < number) {
            move_quick_mode(modes + i, i, steps, felt, at, sum);
        }
    }
    for (int step = 0; step < steps; step++) {
        free_deflection[step] = sum[step][0] + sum[step][1];
    }
}

/* A deflection, and its change in a step. Heavy damping needs steps so short that the difference
 * of two deflections would be mostly rounding, so the precise modes add up their own changes. */
typedef struct {
    vec deflection, change;
} travel;

INLINE travel move_precise_mode(mtp_precise_mode *mode, vec force, bool with_change, travel sum) {
    const vec pull = load_once(mode->pull);
    const vec q = fused(pull, force, load(mode->ahead));
    const vec d = load(mode->pace) + force;
    const vec pace = fused_less(load(mode->loss), d, d - q);
    const vec ahead = fused(pull, pace, q);
    store(mode->pace, pace);
    store(mode->ahead, ahead);
    if (with_change) {
        sum.change = fused(load(mode->gain_by_pull), pace, sum.change);
    }
    return (travel){fused(load(mode->gain), ahead, sum.deflection), sum.change};
}

INLINE travel move_precise_modes(mtp_precise_mode *modes, int number, vec force, bool with_change) {
    travel sum = {splat(0), splat(0)};
    travel other = number % 2 == 0 ? sum : move_precise_mode(modes++, force, with_change, sum);
    for (int pairs = number / 2; pairs > 0; pairs--, modes += 2) {
        sum = move_precise_mode(modes, force, with_change, sum);
        other = move_precise_mode(modes + 1, force, with_change, other);
    }
    return (travel){sum.deflection + other.deflection, sum.change + other.change};
}

INLINE travel respond(const mtp_lanes *lanes, mtp_direction direction, vec force, vec last_force,
                      travel modes) {
    const vec first_response = load(lanes->first_response[direction]);
    const vec change = fused_less(load(lanes->passing[direction]), last_force, modes.change);
    return (travel){fused(first_response, force, modes.deflection),
                    fused(first_response, force, change)};
}

/* Moves the modes with the last step's force, and returns the travel after this step's. */
INLINE travel move_precisely(mtp_lanes *lanes, const mtp_shape *shape, motion *at, forces force) {
    const forces last = at->force;
    travel next =
        move_precise_modes(lanes->precise, shape->straight_modes, last.normal, shape->flank);
    mtp_precise_mode *mode = lanes->precise + shape->straight_modes;
    if (shape->inclined_modes > 0) {
        for (int i = 0; i < shape->inclined_modes; i++, mode++) {
            const vec drive = fused(load(mode->lean), last.tangential, last.normal);
            next = move_precise_mode(mode, drive, shape->flank, next);
        }
        next = respond(lanes, MTP_TANGENTIAL, force.tangential, last.tangential, next);
    }
    if (shape->radial_modes > 0) {
        const travel radial = move_precise_modes(mode, shape->radial_modes, last.radial, false);
        at->radial_deflection =
            fused(load(lanes->first_response[MTP_RADIAL]), force.radial, radial.deflection);
        store(lanes->radial_deflection[MTP_BLOCK_CARRY + at->step + 1], at->radial_deflection);
    }
    return respond(lanes, MTP_NORMAL, force.normal, last.normal, next);
}

INLINE travel respond_quickly(const mtp_lanes *lanes, const motion *at, forces force,
                              vec free_deflection) {
    const vec deflection =
        fused(load(lanes->first_response[MTP_NORMAL]), force.normal, free_deflection);
    return (travel){deflection, deflection - at->deflection};
}

#endif
