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
    const vec last = load(lanes->deflection[MTP_BLOCK_CARRY + at->step - 1]);
    vec velocity = at->deflection - last;
    if (!is->shape.published) {
        const vec before = last - load(lanes->deflection[MTP_BLOCK_CARRY + at->step - 2]);
        velocity = fused(splat(1.5F), velocity, splat(-0.5F) * before);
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

/* These three return the free deflection. Two running sums halve the wait for it. */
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

INLINE vec move_precise_mode(mtp_precise_mode *mode, vec force, vec sum) {
    const vec pull = load(mode->pull);
    const vec q = fused(pull, force, load(mode->ahead));
    const vec d = load(mode->pace) + force;
    const vec pace = fused_less(load(mode->loss), d, d - q);
    const vec ahead = fused(pull, pace, q);
    store(mode->pace, pace);
    store(mode->ahead, ahead);
    return fused(load(mode->gain), ahead, sum);
}

INLINE vec move_precise_modes(mtp_precise_mode *modes, int number, vec force) {
    vec sum = splat(0);
    vec other = number % 2 == 0 ? sum : move_precise_mode(modes++, force, sum);
    for (int pairs = number / 2; pairs > 0; pairs--, modes += 2) {
        sum = move_precise_mode(modes, force, sum);
        other = move_precise_mode(modes + 1, force, other);
    }
    return sum + other;
}

/* Moves the modes with the last step's force, and returns the deflection after this step's. */
INLINE vec move_structure(mtp_lanes *lanes, const form *is, int now, motion *at, forces force) {
    const mtp_shape *shape = &is->shape;
    vec deflection = is->quick_modes > 0 ? move_quick_modes(lanes->quick, is->quick_modes, now, at)
                                         : move_precise_modes(lanes->precise, shape->straight_modes,
                                                              at->force.normal);
    mtp_precise_mode *mode = lanes->precise + shape->straight_modes;
    if (shape->inclined_modes > 0) {
        for (int i = 0; i < shape->inclined_modes; i++, mode++) {
            const vec drive = fused(load(mode->lean), at->force.tangential, at->force.normal);
            deflection = move_precise_mode(mode, drive, deflection);
        }
        deflection =
            fused(load(lanes->first_response[MTP_TANGENTIAL]), force.tangential, deflection);
    }
    if (shape->radial_modes > 0) {
        at->radial_deflection =
            fused(load(lanes->first_response[MTP_RADIAL]), force.radial,
                  move_precise_modes(mode, shape->radial_modes, at->force.radial));
        store(lanes->radial_deflection[MTP_BLOCK_CARRY + at->step + 1], at->radial_deflection);
    }
    return fused(load(lanes->first_response[MTP_NORMAL]), force.normal, deflection);
}

INLINE void take_step(mtp_lanes *lanes, const form *is, int now, motion *at) {
    const forces force = find_forces(lanes, is, at);
    const vec deflection = move_structure(lanes, is, now, at, force);
    const vec tool = at->wave - (is->shape.published ? deflection : at->deflection);
    store(at->angle, larger(tool, load(at->angle)) - splat(1));
    at->angle += WIDTH;
    at->step++;
    store(lanes->deflection[MTP_BLOCK_CARRY + at->step], deflection);
    at->force = force;
    at->deflection = deflection;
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
    default: take_steps(lanes, (form){lanes->shape, lanes->law[MTP_NORMAL].curved, 0}, first, end);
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
