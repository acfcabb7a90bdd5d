/* Cuts a grid into slabs: boxes that are also runs of consecutive places, last axis fastest. */
#ifndef MTP_STORE_SLABS_H
#define MTP_STORE_SLABS_H

#include "job/job.h"
#include "store/h5.h"

typedef struct {
    hsize_t shape[MTP_AXES];
    hsize_t extent[MTP_AXES]; /* of a whole slab */
    uint64_t places;          /* in the grid */
} mtp_slabs;

typedef struct {
    uint64_t first, count;
    mtp_h5_box box;
} mtp_slab;

/* Sets of axes, with bit 1 << axis for each. */
enum { MTP_ALL_AXES = (1 << MTP_AXES) - 1, MTP_LIMIT_AXES = MTP_ALL_AXES & ~(1 << MTP_AXIS_WIDTH) };

/* Slabs of at most `most` places, and at least one. */
mtp_slabs mtp_slabs_of_shape(const hsize_t *shape, uint64_t most);

/* The same for these axes of the job; the others count as one long. */
mtp_slabs mtp_slabs_make(const mtp_job *job, unsigned axes, uint64_t most);

/* The slab that holds a place. */
mtp_slab mtp_slab_at(const mtp_slabs *slabs, uint64_t place);

/* The box for a dataset that has only these of the grid's axes. */
mtp_h5_box mtp_box_keep(const mtp_h5_box *box, unsigned axes);

/* Where on the grid's axes the box's value number `value` is. */
void mtp_box_locate(const mtp_h5_box *box, uint64_t value, size_t index[MTP_AXES]);

#endif
