#include "kernel/trace.h"

#include "base/error.h"
#include "kernel/reference.h"

static mtp_status run_cut(mtp_observatory *observatory, mtp_reference *reference,
                          const mtp_cell *cell, const mtp_tracer *tracer, mtp_result *result,
                          mtp_error *error) {
    mtp_schedule schedule;
    MTP_TRY(mtp_schedule_make(observatory->setup, cell, &schedule, error));
    MTP_TRY(mtp_reference_start(reference, cell, &schedule, error));
    MTP_TRY(mtp_reference_advance(reference, INT64_MAX, result, error));
    if (!observatory->setup->surface.enabled || result->state == MTP_DIVERGED) {
        return MTP_OK;
    }
    return tracer->marks(tracer->context, observatory->mark_angle_deg,
                         (int)observatory->first_mark_revolution, observatory->marks,
                         observatory->mark_count, error);
}

mtp_status mtp_trace_run(const mtp_setup *setup, const mtp_cell *cell, const mtp_tracer *tracer,
                         mtp_result *result, mtp_error *error) {
    mtp_observatory observatory;
    mtp_reference *reference = NULL;
    mtp_status status = mtp_observatory_init(&observatory, setup, error);
    if (status == MTP_OK) {
        status = mtp_reference_create(&observatory, tracer, &reference, error);
    }
    if (status == MTP_OK) {
        status = run_cut(&observatory, reference, cell, tracer, result, error);
    }
    mtp_reference_free(reference);
    mtp_observatory_release(&observatory);
    return status;
}
