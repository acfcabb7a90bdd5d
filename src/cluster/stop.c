#include "cluster/stop.h"

#include "base/clock.h"

#include <math.h>
#include <signal.h>
#include <stddef.h>

static volatile sig_atomic_t signalled;
static double stop_at_s = INFINITY;

static void note_signal(int number) {
    (void)number;
    signalled = 1;
}

void mtp_stop_catch_signals(void) {
    struct sigaction action = {.sa_handler = note_signal};
    sigemptyset(&action.sa_mask);
    /* Ctrl-C must also end a wait for a job that is read from the terminal. */
    sigaction(SIGINT, &action, NULL);
    action.sa_flags = SA_RESTART;
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGUSR1, &action, NULL);
}

void mtp_stop_at(double deadline_s) {
    stop_at_s = deadline_s;
}

bool mtp_stop_wanted(void) {
    return signalled || mtp_clock_wall_s() >= stop_at_s;
}
