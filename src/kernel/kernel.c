#include "kernel/kernel.h"

#include "base/error.h"

#include <string.h>

static const char *const names[MTP_KERNEL_COUNT] = {"reference", "portable", "avx2", "avx512"};

const char *mtp_kernel_name(mtp_kernel kernel) {
    return names[kernel];
}

bool mtp_kernel_available(mtp_kernel kernel) {
#ifdef __x86_64__
    /* These also ask whether the operating system saves the wide registers. */
    if (kernel == MTP_KERNEL_AVX512) {
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("fma");
    }
    if (kernel == MTP_KERNEL_AVX2) {
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    }
#endif
    return kernel <= MTP_KERNEL_PORTABLE;
}

mtp_status mtp_kernel_choose(const char *name, mtp_kernel *kernel, mtp_error *error) {
    const bool widest = strcmp(name, "auto") == 0;
    for (int i = MTP_KERNEL_COUNT - 1; i >= 0; i--) {
        const bool named = strcmp(name, names[i]) == 0;
        if ((widest || named) && mtp_kernel_available(i)) {
            *kernel = i;
            return MTP_OK;
        }
        if (named) {
            return MTP_REFUSE(error, "this processor cannot run the kernel '%s': use auto", name);
        }
    }
    return MTP_REFUSE(
        error, "there is no kernel '%s': use auto, reference, portable, avx2 or avx512", name);
}
