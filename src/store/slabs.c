#include "store/slabs.h"

static uint64_t divide_up(uint64_t total, uint64_t part) {
    return (total + part - 1) / part;
}

mtp_slabs mtp_slabs_of_shape(const hsize_t *shape, uint64_t most) {
    mtp_slabs slabs = {.places = 1};
    for (int axis = MTP_AXES - 1; axis >= 0; axis--) {
        const uint64_t length = shape[axis];
        const uint64_t fitting = most > slabs.places ? most / slabs.places : 1;
        slabs.shape[axis] = length;
        slabs.extent[axis] = divide_up(length, divide_up(length, fitting));
        slabs.places *= length;
    }
    return slabs;
}

mtp_slabs mtp_slabs_make(const mtp_job *job, unsigned axes, uint64_t most) {
    hsize_t shape[MTP_AXES];
    for (int axis = 0; axis < MTP_AXES; axis++) {
        shape[axis] = axes & 1U << axis ? job->axis[axis].count : 1;
    }
    return mtp_slabs_of_shape(shape, most);
}

mtp_slab mtp_slab_at(const mtp_slabs *slabs, uint64_t place) {
    mtp_slab slab = {.count = 1, .box.rank = MTP_AXES};
    uint64_t stride = 1;
    for (int axis = MTP_AXES - 1; axis >= 0; axis--) {
        const hsize_t extent = slabs->extent[axis];
        const hsize_t start = place / stride % slabs->shape[axis] / extent * extent;
        const hsize_t left = slabs->shape[axis] - start;
        slab.box.start[axis] = start;
        slab.box.count[axis] = left < extent ? left : extent;
        slab.first += start * stride;
        slab.count *= slab.box.count[axis];
        stride *= slabs->shape[axis];
    }
    return slab;
}

mtp_h5_box mtp_box_keep(const mtp_h5_box *box, unsigned axes) {
    mtp_h5_box kept = {0};
    for (int axis = 0; axis < MTP_AXES; axis++) {
        if (axes & 1U << axis) {
            kept.start[kept.rank] = box->start[axis];
            kept.count[kept.rank++] = box->count[axis];
        }
    }
    return kept;
}

void mtp_box_locate(const mtp_h5_box *box, uint64_t value, size_t index[MTP_AXES]) {
    for (int axis = MTP_AXES - 1; axis >= 0; axis--) {
        index[axis] = box->start[axis] + value % box->count[axis];
        value /= box->count[axis];
    }
}
