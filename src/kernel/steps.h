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

/* Inlining everything lets a constant form remove the terms that it lacks. */
#define INLINE static inline __attribute__((always_inline))

/* The shape as one loop sees it. */
typedef struct {
    mtp_shape shape;
    bool curved;     /* the normal force law */
    int quick_modes; /* 0 for the precise ones */
} form;

typedef struct {
    vec normal, tangential, radial;
} forces;

/* What goes from step to step, in registers as far as they reach. */
typedef struct {
    ptrdiff_t step;
    float *angle;
    vec deflection, radial_deflection, wave, wave_change;
    vec change, change_before; /* of the deflection; kept only for the flank */
    forces force;
    vec force_max, thickest, squares, in_cut;
    /* A quick mode's `now` and `ahead` trade places in each step, so that every operation writes
     * over an operand and no register is copied. Functions take the index of `now`. */
    vec state[MTP_QUICK_MODES][2];
} motion;

INLINE void open_motion(const mtp_lanes *lanes, const form *is, int step, motion *at) {
    at->step = step;
    at->angle = lanes->angle;
    at->deflection = load(lanes->deflection[MTP_BLOCK_CARRY + step]);
    at->radial_deflection = load(lanes->radial_deflection[MTP_BLOCK_CARRY + step]);
    at->change = load(lanes->change);
    at->change_before = load(lanes->change_before);
    at->wave = load(lanes->wave);
    at->wave_change = load(lanes->wave_change);
    at->force = (forces){load(lanes->force[MTP_NORMAL]), load(lanes->force[MTP_TANGENTIAL]),
                         load(lanes->force[MTP_RADIAL])};
    at->force_max = load(lanes->force_max);
    at->thickest = load(lanes->thickest);
    at->squares = load(lanes->block_squares);
    at->in_cut = load(lanes->block_in_cut);
#pragma GCC unroll 12
    for (int i = 0; i < is->quick_modes; i++) {
        at->state[i][0] = load(lanes->quick[i].now);
        at->state[i][1] = load(lanes->quick[i].ahead);
    }
}

INLINE void close_motion(mtp_lanes *lanes, const form *is, int now, const motion *at) {
    lanes->angle = at->angle;
    store(lanes->wave, at->wave);
    store(lanes->wave_change, at->wave_change);
    store(lanes->force[MTP_NORMAL], at->force.normal);
    if (is->quick_modes == 0) {
        store(lanes->force[MTP_TANGENTIAL], at->force.tangential);
        store(lanes->force[MTP_RADIAL], at->force.radial);
    }
    if (is->shape.flank) {
        store(lanes->change, at->change);
        store(lanes->change_before, at->change_before);
    }
    store(lanes->force_max, at->force_max);
    store(lanes->thickest, at->thickest);
    store(lanes->block_squares, at->squares);
    store(lanes->block_in_cut, at->in_cut);
#pragma GCC unroll 12
    for (int i = 0; i < is->quick_modes; i++) {
        store(lanes->quick[i].now, at->state[i][now]);
        store(lanes->quick[i].ahead, at->state[i][!now]);
    }
}

INLINE vec force_law(const mtp_law_table *law, bool curved, vec chip_thickness, mask cutting) {
    const vec linear = splat(law->linear) * chip_thickness;
    if (!curved) {
        return only(cutting, linear);
    }
    /* Estrin's scheme: the next step waits for this, so depth counts for more than operations. */
    const float *term = law->polynomial;
    const vec scale = look_up(law, chip_thickness);
    const vec m = mantissa(chip_thickness);
    const vec square = m * m;
    const vec low = fused(splat(term[1]), m, splat(term[0]));
    const vec middle = fused(splat(term[3]), m, splat(term[2]));
    const vec high = fused(splat(term[5]), m, splat(term[4]));
    return only(cutting,
                fused(fused(high, square, middle), scale * square, fused(low, scale, linear)));
}

/* The force in one direction, from a chip that the radial deflection narrows, after the delay. */
INLINE vec cutting_force(mtp_lanes *lanes, const form *is, const motion *at,
                         mtp_direction direction, vec chip_thickness, mask cutting) {
    const mtp_law_table *law = &lanes->law[direction];
    vec force =
        force_law(law, direction == MTP_NORMAL ? is->curved : law->curved, chip_thickness, cutting);
    if (is->shape.radial_modes > 0) {
        force *=
            larger(splat(0), fused_less(at->radial_deflection, load(lanes->narrowing), splat(1)));
    }
    if (!is->shape.lag) {
        return force;
    }
    float *carry = lanes->lag_carry[direction];
    const vec lagged = fused(load(lanes->lag_now), force, load(carry));
    store(carry, fused(load(lanes->lag_keep), lagged, load(lanes->lag_before) * force));
    return lagged;
}

/* Process damping and ploughing. */
INLINE vec flank_force(const mtp_lanes *lanes, const form *is, const motion *at) {
    vec velocity = at->change;
    if (!is->shape.published) {
        velocity = fused(splat(1.5F), velocity, splat(-0.5F) * at->change_before);
    }
    const vec commanded =
        fused_less(splat(0.5F) * load(lanes->wave_pull), at->wave, at->wave_change);
    const vec inward = commanded - load(lanes->ploughing_onset) - velocity;
    return fused(load(lanes->ploughing), larger(inward, splat(0)), load(lanes->damping) * velocity);
}

/* Also keeps the tallies. */
INLINE forces find_forces(mtp_lanes *lanes, const form *is, motion *at) {
    const vec chip_thickness = at->wave - load(at->angle) - at->deflection;
    const mask cutting = above(chip_thickness, splat(MTP_THINNEST_CHIP));
    forces force = {.normal = cutting_force(lanes, is, at, MTP_NORMAL, chip_thickness, cutting)};
    if (is->shape.flank) {
        force.normal += only(cutting, flank_force(lanes, is, at));
    }
    vec unexplained = fused_less(load(lanes->compliance[MTP_NORMAL]), force.normal, at->deflection);
    if (is->shape.inclined_modes > 0) {
        force.tangential = cutting_force(lanes, is, at, MTP_TANGENTIAL, chip_thickness, cutting);
        unexplained =
            fused_less(load(lanes->compliance[MTP_TANGENTIAL]), force.tangential, unexplained);
    }
    if (is->shape.radial_modes > 0) {
        force.radial = cutting_force(lanes, is, at, MTP_RADIAL, chip_thickness, cutting);
    }
    store(lanes->unexplained[at->step], unexplained);
    at->squares = fused(unexplained, unexplained, at->squares);
    at->force_max = larger(force.normal, at->force_max);
    at->thickest = larger(chip_thickness, at->thickest);
    at->in_cut = count(cutting, at->in_cut);
    return force;
}

/* Returns the free deflection. Two running sums halve the wait for it. */
INLINE vec move_quick_modes(const mtp_quick_mode *modes, int number, int now, motion *at) {
    vec sum[2];
#pragma GCC unroll 12
    for (int i = 0; i < number; i++) {
        at->state[i][!now] = fused(load(modes[i].swing), at->state[i][!now], at->force.normal);
        at->state[i][now] = fused(load(modes[i].echo), at->state[i][now], at->state[i][!now]);
        if (i < 2) {
            sum[i] = load(modes[i].gain) * at->state[i][now];
        } else {
            sum[i % 2] = fused(load(modes[i].gain), at->state[i][now], sum[i % 2]);
        }
    }
    return sum[0] + sum[1];
}

/* A deflection, and its change in a step. Heavy damping needs steps so short that the difference
 * of two deflections would be mostly rounding, so the precise modes add up their own changes. */
typedef struct {
    vec deflection, change;
} travel;

INLINE travel move_precise_mode(mtp_precise_mode *mode, vec force, bool with_change, travel sum) {
    const vec pull = load(mode->pull);
    const vec gain = load(mode->gain);
    const vec q = fused(pull, force, load(mode->ahead));
    const vec d = load(mode->pace) + force;
    const vec pace = fused_less(load(mode->loss), d, d - q);
    const vec ahead = fused(pull, pace, q);
    store(mode->pace, pace);
    store(mode->ahead, ahead);
    if (with_change) {
        sum.change = fused(gain * pull, force + pace, sum.change);
    }
    return (travel){fused(gain, ahead, sum.deflection), sum.change};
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

INLINE travel respond(const float *first_response, vec force, vec last_force, travel free) {
    return (travel){fused(load(first_response), force, free.deflection),
                    fused(load(first_response), force - last_force, free.change)};
}

/* These two move the modes with the last step's force, and return the travel after this step's. */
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
        next =
            respond(lanes->first_response[MTP_TANGENTIAL], force.tangential, last.tangential, next);
    }
    if (shape->radial_modes > 0) {
        const travel radial = move_precise_modes(mode, shape->radial_modes, last.radial, false);
        at->radial_deflection =
            fused(load(lanes->first_response[MTP_RADIAL]), force.radial, radial.deflection);
        store(lanes->radial_deflection[MTP_BLOCK_CARRY + at->step + 1], at->radial_deflection);
    }
    return respond(lanes->first_response[MTP_NORMAL], force.normal, last.normal, next);
}

INLINE travel move_quickly(const mtp_lanes *lanes, int modes, int now, motion *at, vec force) {
    const vec deflection = fused(load(lanes->first_response[MTP_NORMAL]), force,
                                 move_quick_modes(lanes->quick, modes, now, at));
    return (travel){deflection, deflection - at->deflection};
}

INLINE void take_step(mtp_lanes *lanes, const form *is, int now, motion *at) {
    const forces force = find_forces(lanes, is, at);
    const travel next = is->quick_modes > 0
                            ? move_quickly(lanes, is->quick_modes, now, at, force.normal)
                            : move_precisely(lanes, &is->shape, at, force);
    const vec tool = at->wave - (is->shape.published ? next.deflection : at->deflection);
    store(at->angle, larger(tool, load(at->angle)) - splat(1));
    at->angle += WIDTH;
    at->step++;
    store(lanes->deflection[MTP_BLOCK_CARRY + at->step], next.deflection);
    at->force = force;
    at->deflection = next.deflection;
    if (is->shape.flank) {
        at->change_before = at->change;
        at->change = next.change;
    }
    at->wave_change = fused_less(load(lanes->wave_pull), at->wave, at->wave_change);
    at->wave += at->wave_change;
}

INLINE void take_steps(mtp_lanes *lanes, form is, int first, int end) {
    motion at;
    open_motion(lanes, &is, first, &at);
    while (at.step < end) {
        take_step(lanes, &is, 0, &at);
        if (is.quick_modes == 0) {
            continue;
        }
        if (at.step == end) {
            close_motion(lanes, &is, 1, &at);
            return;
        }
        take_step(lanes, &is, 1, &at);
    }
    close_motion(lanes, &is, 0, &at);
}

/* The commonest form has a loop with no tests in it. */
INLINE void take_quick_steps(mtp_lanes *lanes, int modes, int first, int end) {
    const mtp_shape shape = {
        .published = lanes->shape.published, .lag = lanes->shape.lag, .flank = lanes->shape.flank};
    const bool curved = lanes->law[MTP_NORMAL].curved;
    if (curved && !shape.published && !shape.lag && !shape.flank) {
        take_steps(lanes, (form){.curved = true, .quick_modes = modes}, first, end);
    } else {
        take_steps(lanes, (form){shape, curved, modes}, first, end);
    }
}

INLINE void take_precise_steps(mtp_lanes *lanes, int first, int end) {
    form is = {lanes->shape, lanes->law[MTP_NORMAL].curved, 0};
    /* The same call twice, so that the first is compiled without the flank. */
    if (!is.shape.flank) {
        is.shape.flank = false;
        take_steps(lanes, is, first, end);
    } else {
        take_steps(lanes, is, first, end);
    }
}

/* A loop for each number of pairs of quick modes, so that their states stay in registers. An odd
 * mode's partner has no gain. */
static __attribute__((noinline)) void step_by_gait(mtp_lanes *lanes, int first, int end) {
    /* clang-format off */
    switch (lanes->gait.quick ? (lanes->shape.straight_modes + 1) / 2 : 0) {
    case 1: take_quick_steps(lanes, 2, first, end); break;
    case 2: take_quick_steps(lanes, 4, first, end); break;
    case 3: take_quick_steps(lanes, 6, first, end); break;
    case 4: take_quick_steps(lanes, 8, first, end); break;
    case 5: take_quick_steps(lanes, 10, first, end); break;
    case 6: take_quick_steps(lanes, 12, first, end); break;
    default: take_precise_steps(lanes, first, end);
    }
    /* clang-format on */
}

static void step_around(mtp_lanes *lanes, int first, int end) {
    while (first < end) {
        const ptrdiff_t left = (lanes->surface_end - lanes->angle) / WIDTH;
        const int until = left < end - first ? first + (int)left : end;
        step_by_gait(lanes, first, until);
        first = until;
        if (lanes->angle == lanes->surface_end) {
            lanes->angle = lanes->surface;
        }
    }
}

/* A mode that rings out in the air decays into denormals, which x86 computes slowly. */
static void step_flushing_denormals(mtp_lanes *lanes, int first, int end) {
#ifdef __SSE__
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    const unsigned control = _mm_getcsr();
    _mm_setcsr(control | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
#endif
    step_around(lanes, first, end);
#ifdef __SSE__
    _mm_setcsr(control);
#endif
}

static bool close_block(mtp_lanes *lanes) {
    int diverged = 0;
    for (int lane = 0; lane < WIDTH; lane++) {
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
