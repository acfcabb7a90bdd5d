#include "base/clock.h"

#include <time.h>

static double seconds_of(clockid_t clock) {
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double mtp_clock_wall_s(void) {
    return seconds_of(CLOCK_MONOTONIC);
}

double mtp_clock_cpu_s(void) {
    return seconds_of(CLOCK_THREAD_CPUTIME_ID);
}

void mtp_clock_sleep(double seconds) {
    const time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)(1e9 * (seconds - (double)whole))}, NULL);
}
