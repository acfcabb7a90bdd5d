#include "model/settle.h"

#include <math.h>

enum { WINDOW_REVOLUTIONS = 8, LEAST_WINDOWS = 4, LEAST_NOMINAL_WINDOWS = 40, OVERTIME = 4 };

void mtp_settle_start(mtp_settle *settle, const mtp_setup *setup, const mtp_scales *scales,
                      const mtp_schedule *schedule) {
    const double window_s = fmax(scales->slowest_decay_s, 8 / scales->lowest_normal_hz);
    const double window_steps = fmax(WINDOW_REVOLUTIONS * (double)schedule->steps_per_revolution,
                                     window_s / schedule->dt_s);
    const double periods = ceil(window_steps / schedule->steps_per_period - 1e-9);
    const double nominal = ceil((double)schedule->steps / (periods * schedule->steps_per_period));
    settle->solver = &setup->solver;
    settle->modulated = schedule->opr != 0;
    settle->periods_per_window = (int64_t)periods;
    settle->nominal_windows = (int)fmax(nominal, LEAST_NOMINAL_WINDOWS);
    settle->most_windows = (int)fmin(OVERTIME * settle->nominal_windows, MTP_SETTLE_MOST_WINDOWS);
    settle->quiet_um = 0.02 * scales->least_damping * 1e3 * setup->feed_mm;
    settle->count = 0;
}

typedef struct {
    double metric, vibration, excess;
} level;

static level level_of(const mtp_settle *settle, int quarters_back, int quarter) {
    const int first = settle->count - (quarters_back + 1) * quarter;
    const mtp_window pool = mtp_window_pool(settle->windows + first, quarter);
    level found = {mtp_window_metric_um(&pool), mtp_window_vibration_um(&pool), 0};
    found.excess = fmax(found.metric / settle->solver->threshold_um,
                        found.vibration / settle->solver->vibration_threshold_um);
    return found;
}

static bool within(double a, double b, double share) {
    return fabs(a - b) <= share * fmax(a, b);
}

bool mtp_settle_add(mtp_settle *settle, const mtp_window *window, mtp_result *verdict) {
    settle->windows[settle->count++] = *window;
    if (settle->count < LEAST_WINDOWS) {
        return false;
    }
    const int n = settle->count;
    const int quarter = n / 4;
    const level late = level_of(settle, 0, quarter);
    const level middle = level_of(settle, 1, quarter);
    const level early = level_of(settle, 2, quarter);
    bool stop = false;
    bool growing = false;
    int report = quarter;
    if (late.excess <= 1) {
        const double floor =
            settle->modulated ? fmax(settle->quiet_um, 0.02 * late.vibration) : settle->quiet_um;
        const double a_late = settle->modulated ? late.metric : late.vibration;
        const double a_mid = settle->modulated ? middle.metric : middle.vibration;
        const double change = late.vibration * late.vibration - middle.vibration * middle.vibration;
        const double tiny = 0.1 * floor;
        const bool v_rising = change > 0.002 * late.vibration * late.vibration + tiny * tiny;
        const bool v_steady =
            !v_rising && -change <= 0.05 * late.vibration * late.vibration + 9 * floor * floor;
        stop = a_late <= floor && (a_late <= a_mid || a_late <= tiny) && v_steady;
        growing = (a_late > floor && a_late > 1.05 * a_mid) ||
                  (late.vibration > 1.01 * middle.vibration && late.vibration > floor);
        if (n >= settle->nominal_windows && !growing &&
            (settle->modulated || a_late < 0.85 * a_mid)) {
            stop = true;
        }
    } else {
        const double left = fmax(settle->nominal_windows - n, 0) / (2.0 * quarter);
        const double trend = fmin(1, late.excess / early.excess);
        const bool stays = fmin(late.excess, middle.excess) * pow(trend, left) > 1.2;
        stop = stays && within(late.vibration, middle.vibration, 0.02) &&
               within(late.vibration, early.vibration, 0.04);
        if (stop)
            report = 2 * quarter;
        stop = stop || n >= settle->nominal_windows;
    }
    if (!stop && n < settle->most_windows) {
        return false;
    }
    const mtp_window pool = mtp_window_pool(settle->windows + n - report, report);
    *verdict = mtp_verdict(settle->solver, &pool);
    if (!stop && growing) {
        verdict->state = MTP_VIBRATING;
    }
    return true;
}
