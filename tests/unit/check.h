/* cmocka with the headers that it needs, and assertions on doubles and statuses. */
#ifndef MTP_TESTS_CHECK_H
#define MTP_TESTS_CHECK_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

/* Unlike cmocka's own assertions, this tells the static analyser that a failure ends the test. */
#define require(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            print_error(__VA_ARGS__);                                                              \
            fail();                                                                                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

/* For a call that fills a local `mtp_error error`. */
#define assert_ok(call) require((call) == MTP_OK, "%s\n", error.message)

#define assert_near(got, expected, tolerance)                                                      \
    require(fabs((got) - (expected)) <= (tolerance), "%s is %.9g, not %.9g within %.3g\n", #got,   \
            (double)(got), (double)(expected), (double)(tolerance))

/* Uniform in [low, high), and the same on every machine. */
static inline double seeded_uniform(uint64_t *seed, double low, double high) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * ldexp((double)(*seed >> 11), -53);
}

#endif
