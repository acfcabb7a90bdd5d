/* The surface that the tool's nose leaves at one spindle angle, and its roughness. */
#ifndef MTP_MODEL_PROFILE_H
#define MTP_MODEL_PROFILE_H

#include "model/setup.h"

/* Where the tip of the nose was at that angle, in one revolution. */
typedef struct {
    double position_mm; /* along the feed: commanded position less deflection */
    double height_mm;   /* radial deflection, positive away from the part */
} mtp_mark;

typedef struct {
    double Ra_um, Rq_um, Rz_um;
} mtp_roughness;

/* Working memory, reused from one profile to the next. */
typedef struct mtp_profile mtp_profile;

mtp_status mtp_profile_create(size_t most_marks, mtp_profile **profile, mtp_error *error);
void mtp_profile_free(mtp_profile *profile);

/* The lower envelope of the nose circles of `count` consecutive revolutions, without its
 * unfinished ends. Allocates nothing. The roughness is +inf where neighbouring circles do not
 * meet, and NaN where no length is left between the ends. */
mtp_roughness mtp_profile_measure(mtp_profile *profile, const mtp_nose_law *nose,
                                  const mtp_mark *marks, size_t count);

#endif
