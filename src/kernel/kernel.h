/* The choice of kernel. */
#ifndef MTP_KERNEL_KERNEL_H
#define MTP_KERNEL_KERNEL_H

#include "model/setup.h"

typedef enum {
    MTP_KERNEL_REFERENCE,
    MTP_KERNEL_PORTABLE,
    MTP_KERNEL_AVX2,
    MTP_KERNEL_AVX512,
    MTP_KERNEL_COUNT
} mtp_kernel;

const char *mtp_kernel_name(mtp_kernel kernel);

/* Whether this build has the kernel and this processor can run it. */
bool mtp_kernel_available(mtp_kernel kernel);

/* "auto" is the widest available. Refuses an unknown name and an unavailable kernel. */
mtp_status mtp_kernel_choose(const char *name, mtp_kernel *kernel, mtp_error *error);

#endif
