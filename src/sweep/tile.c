#include "sweep/tile.h"

#include "base/error.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CELL_FLOAT(member, units, long_name, needs_surface)                                        \
    { #member, units, long_name, MTP_PER_CELL, needs_surface, 4, offsetof(mtp_result, member) }

const mtp_field mtp_fields[MTP_FIELD_COUNT] = {
    [MTP_FIELD_STATE] = {"state", "1", "verdict", MTP_PER_CELL, false, 1, 0},
    [MTP_FIELD_M] = CELL_FLOAT(M_um, "um", "stability metric M", false),
    [MTP_FIELD_VIBRATION] = CELL_FLOAT(vibration_um, "um", "RMS vibration", false),
    [MTP_FIELD_FORCE_MAX] = CELL_FLOAT(force_max_n, "N", "peak normal force", false),
    [MTP_FIELD_CUT_FRACTION] = CELL_FLOAT(cut_fraction, "1", "share of time in the cut", false),
    [MTP_FIELD_REVOLUTIONS] = CELL_FLOAT(revolutions, "1", "revolutions simulated", false),
    [MTP_FIELD_CHATTER] = CELL_FLOAT(chatter_hz, "Hz", "chatter frequency", false),
    [MTP_FIELD_RA] = CELL_FLOAT(Ra_um, "um", "roughness Ra", true),
    [MTP_FIELD_RZ] = CELL_FLOAT(Rz_um, "um", "roughness Rz", true),
    [MTP_FIELD_SAMPLE_DISPLACEMENT] = {"sample_displacement_um", "um", "sampled displacement",
                                       MTP_PER_SAMPLE, false, 4, 0},
    [MTP_FIELD_SAMPLE_VELOCITY] = {"sample_velocity_mm_per_s", "mm/s", "sampled velocity",
                                   MTP_PER_SAMPLE, false, 4, 0},
    [MTP_FIELD_LIMIT] = {"limit_mm", "mm", "widest stable chip", MTP_PER_COLUMN, false, 8, 0},
};

size_t mtp_field_values_per_unit(const mtp_plan *plan, mtp_field_id field) {
    const mtp_setup *setup = &plan->job->setup;
    switch (mtp_fields[field].shape) {
    case MTP_PER_SAMPLE:
        return plan->cells_per_unit * (size_t)setup->samples;
    case MTP_PER_COLUMN:
        return plan->kind == MTP_UNIT_COLUMN;
    default:
        return mtp_fields[field].needs_surface && !setup->surface.enabled ? 0
                                                                          : plan->cells_per_unit;
    }
}

static size_t array_size(const mtp_plan *plan, mtp_field_id field, uint64_t units) {
    const size_t size =
        units * mtp_field_values_per_unit(plan, field) * mtp_fields[field].value_size;
    return (size + 7) / 8 * 8;
}

size_t mtp_tile_size(const mtp_plan *plan, uint64_t units) {
    size_t size = 0;
    for (int field = 0; field < MTP_FIELD_COUNT; field++) {
        size += array_size(plan, field, units);
    }
    return size;
}

static void fill_with_nan(void *array, size_t value_size, size_t count) {
    for (size_t i = 0; value_size == sizeof(float) && i < count; i++) {
        ((float *)array)[i] = NAN;
    }
    for (size_t i = 0; value_size == sizeof(double) && i < count; i++) {
        ((double *)array)[i] = NAN;
    }
}

mtp_status mtp_tile_create(const mtp_plan *plan, uint64_t first_unit, uint64_t units,
                           mtp_tile **tile, mtp_error *error) {
    const size_t size = mtp_tile_size(plan, units);
    mtp_tile *made = calloc(1, sizeof *made + size);
    *tile = made;
    if (made == NULL) {
        return MTP_NO_MEMORY(error);
    }
    *made = (mtp_tile){.first_unit = first_unit, .units = units, .size = size, .bytes = made + 1};
    char *array = made->bytes;
    for (int field = 0; field < MTP_FIELD_COUNT; field++) {
        const size_t count = units * mtp_field_values_per_unit(plan, field);
        made->field[field] = count > 0 ? array : NULL;
        fill_with_nan(array, mtp_fields[field].value_size, count);
        array += array_size(plan, field, units);
    }
    return MTP_OK;
}

void mtp_tile_free(mtp_tile *tile) {
    free(tile);
}

void mtp_tile_put(const mtp_plan *plan, mtp_tile *tile, size_t cell, const mtp_result *result,
                  const float *samples) {
    ((uint8_t *)tile->field[MTP_FIELD_STATE])[cell] = (uint8_t)result->state;
    for (int field = 0; field < MTP_FIELD_COUNT; field++) {
        if (mtp_fields[field].result_offset != 0 && tile->field[field] != NULL) {
            double value;
            memcpy(&value, (const char *)result + mtp_fields[field].result_offset, sizeof value);
            ((float *)tile->field[field])[cell] = (float)value;
        }
    }
    const size_t count = (size_t)plan->job->setup.samples;
    float *displacement = tile->field[MTP_FIELD_SAMPLE_DISPLACEMENT];
    float *velocity = tile->field[MTP_FIELD_SAMPLE_VELOCITY];
    for (size_t i = 0; i < count; i++) {
        displacement[cell * count + i] = samples == NULL ? NAN : samples[i];
        velocity[cell * count + i] = samples == NULL ? NAN : samples[count + i];
    }
}

void mtp_tile_put_limit(mtp_tile *tile, uint64_t unit, double limit_mm) {
    ((double *)tile->field[MTP_FIELD_LIMIT])[unit - tile->first_unit] = limit_mm;
}
