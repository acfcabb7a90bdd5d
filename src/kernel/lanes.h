/* The coefficients and the state of the cuts that a vector kernel steps together, one a lane.
 *
 * Two vectors are interleaved, so that one's modes move while the other waits for its force.
 * Vector v has the lanes from v*width on. Lengths are in feeds, forces are per unit of chip width
 * in N/mm, and time is in steps. No lane reads another, so a cut's bits are its own. */
#ifndef MTP_KERNEL_LANES_H
#define MTP_KERNEL_LANES_H

#include "kernel/law_table.h"
#include "model/history.h"
#include "model/schedule.h"

enum { MTP_VECTORS = 2, MTP_LANES = 32, MTP_CACHE_LINE = 64 };

typedef enum { MTP_NORMAL, MTP_TANGENTIAL, MTP_RADIAL, MTP_DIRECTIONS } mtp_direction;

typedef float mtp_row[MTP_LANES];

/* The recurrence of model/stepping.h, scaled so that q is a force:
 *
 *     d <- keep*d + force - q,    q <- q + pull*d,    deflection += gain*q
 *
 * The force of an inclined mode is normal + lean*tangential. */
typedef struct {
    mtp_row q, d;
    mtp_row keep; /* less one, where the shape says `precise` */
    mtp_row pull, gain, lean;
} mtp_lane_mode;

/* Which terms a job has. The modes are stored in the order of these counts. */
typedef struct {
    int straight_modes, inclined_modes, radial_modes;
    bool published;
    bool precise; /* some mode loses so little in a step that `keep` would round it badly */
    bool lag, flank;
} mtp_shape;

/* One revolution of a vector's surface, relative to the steady advance of the feed. */
typedef struct {
    float *start, *at, *end;
    int64_t steps;
} mtp_ring;

typedef struct mtp_lanes mtp_lanes;

/* The vector body, as compiled for one instruction set. */
typedef struct {
    int width;
    /* Takes the block's steps from `first` to `end` - 1; at least one. */
    void (*step)(mtp_lanes *lanes, int first, int end);
    /* Readies the next block. Returns whether the thickest chip of any lane is past its limit. */
    bool (*close_block)(mtp_lanes *lanes);
} mtp_stepper;

extern const mtp_stepper mtp_stepper_portable, mtp_stepper_avx2, mtp_stepper_avx512;

enum { MTP_HISTORY_ROWS = MTP_BLOCK_CARRY + MTP_BLOCK_STEPS + 1 };

struct mtp_lanes {
    /* The modulation, as an oscillator. Each block restarts it from a rotation in double. */
    _Alignas(MTP_CACHE_LINE) mtp_row wave;
    mtp_row wave_change, wave_pull;
    double sine[MTP_LANES], cosine[MTP_LANES], turn_sine[MTP_LANES], turn_cosine[MTP_LANES];
    double step_sine[MTP_LANES];

    /* Deflection for a unit force: all of it at rest, and the part that follows at once. */
    mtp_row compliance[MTP_DIRECTIONS], at_once[MTP_DIRECTIONS];
    mtp_row narrowing;
    mtp_row lag_keep, lag_now, lag_before, lag_carry[MTP_DIRECTIONS];
    mtp_row damping, ploughing, ploughing_onset;

    /* Since the lane's last window edge. Sums move from float to double after each block. */
    mtp_row force_max, block_squares, block_in_cut;
    double squares[MTP_LANES], in_cut[MTP_LANES];
    mtp_row thickest, thickest_allowed;

    mtp_row deflection[MTP_HISTORY_ROWS], unexplained[MTP_BLOCK_STEPS];
    mtp_row radial_deflection[MTP_HISTORY_ROWS];

    const mtp_setup *setup;
    const mtp_stepper *stepper;
    mtp_shape shape;
    mtp_ring ring[MTP_VECTORS];
    mtp_law_table law[MTP_DIRECTIONS];
    const mtp_mode *source[MTP_MAX_MODES];
    _Alignas(MTP_CACHE_LINE) mtp_lane_mode modes[];
};

/* The setup must outlive the lanes. */
mtp_status mtp_lanes_create(const mtp_setup *setup, const mtp_stepper *stepper, mtp_lanes **lanes,
                            mtp_error *error);
void mtp_lanes_free(mtp_lanes *lanes);

/* Gives a vector whose lanes are all idle another number of steps a revolution. */
mtp_status mtp_lanes_resize(mtp_lanes *lanes, int vector, int64_t steps, mtp_error *error);

/* Starts a cut, between two blocks. It must have its vector's steps a revolution. */
void mtp_lanes_load(mtp_lanes *lanes, int lane, const mtp_cell *cell, const mtp_schedule *schedule);

/* Restarts a lane's oscillator from its rotation. */
static inline void mtp_lanes_set_wave(mtp_lanes *lanes, int lane) {
    lanes->wave[lane] = (float)lanes->sine[lane];
    lanes->wave_change[lane] = (float)(lanes->cosine[lane] * lanes->step_sine[lane] +
                                       lanes->sine[lane] * lanes->wave_pull[lane] / 2);
}

#endif
