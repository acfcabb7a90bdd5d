#include "sweep/sweep.h"

#include "base/error.h"
#include "sweep/chain.h"

#include <stdlib.h>

enum { BLOCKS_PER_SLICE = 128 };

/* The owner of its cells' tickets, unless it has chains. */
typedef struct open_tile {
    struct open_tile *next;
    mtp_tile *tile;
    uint64_t started, finished; /* units */
    mtp_chain chains[];
} open_tile;

struct mtp_sweep {
    const mtp_plan *plan;
    mtp_engine *engine;
    bool guesses;
    open_tile *first;
    open_tile *feeding; /* the first with a unit that has not started */
};

static mtp_status deliver(void *context, mtp_ticket ticket, const mtp_result *result,
                          const float *samples, mtp_error *error) {
    mtp_sweep *sweep = context;
    if (sweep->plan->kind == MTP_UNIT_CELL) {
        open_tile *home = ticket.owner;
        mtp_tile_put(sweep->plan, home->tile, ticket.number, result, samples);
        home->finished++;
        return MTP_OK;
    }
    mtp_chain *chain = ticket.owner;
    MTP_TRY(mtp_chain_take(chain, ticket.number, result, samples, error));
    for (open_tile *home = sweep->first; chain->finished && home != NULL; home = home->next) {
        home->finished += home->tile == chain->tile;
    }
    return MTP_OK;
}

mtp_status mtp_sweep_create(const mtp_plan *plan, mtp_kernel kernel, mtp_sweep **sweep,
                            mtp_error *error) {
    mtp_sweep *made = calloc(1, sizeof *made);
    *sweep = made;
    if (made == NULL) {
        return MTP_NO_MEMORY(error);
    }
    made->plan = plan;
    made->guesses = true;
    const mtp_status status = mtp_engine_create(&plan->job->setup, kernel,
                                                (mtp_sink){made, deliver}, &made->engine, error);
    if (status != MTP_OK) {
        free(made);
        *sweep = NULL;
    }
    return status;
}

static mtp_tile *close_tile(open_tile **link) {
    open_tile *home = *link;
    mtp_tile *tile = home->tile;
    *link = home->next;
    free(home);
    return tile;
}

void mtp_sweep_free(mtp_sweep *sweep) {
    if (sweep != NULL) {
        while (sweep->first != NULL) {
            mtp_tile_free(close_tile(&sweep->first));
        }
        mtp_engine_free(sweep->engine);
        free(sweep);
    }
}

void mtp_sweep_forbid_guesses(mtp_sweep *sweep) {
    sweep->guesses = false;
}

mtp_effort mtp_sweep_effort(const mtp_sweep *sweep) {
    return mtp_engine_effort(sweep->engine);
}

bool mtp_sweep_wants_tile(const mtp_sweep *sweep) {
    return sweep->feeding == NULL && mtp_engine_hungry(sweep->engine);
}

static mtp_status start_unit(mtp_sweep *sweep, open_tile *home, mtp_error *error) {
    const uint64_t number = home->started++;
    const uint64_t unit = home->tile->first_unit + number;
    if (sweep->plan->kind == MTP_UNIT_CELL) {
        const mtp_cell cell = mtp_plan_cell(sweep->plan, unit, 0);
        return mtp_engine_submit(sweep->engine, (mtp_ticket){home, number}, &cell, error);
    }
    home->chains[number] = (mtp_chain){.plan = sweep->plan,
                                       .engine = sweep->engine,
                                       .tile = home->tile,
                                       .unit = unit,
                                       .guesses = sweep->guesses};
    return mtp_chain_start(&home->chains[number], error);
}

static mtp_status feed(mtp_sweep *sweep, mtp_error *error) {
    while (sweep->feeding != NULL && mtp_engine_hungry(sweep->engine)) {
        open_tile *home = sweep->feeding;
        MTP_TRY(start_unit(sweep, home, error));
        if (home->started == home->tile->units) {
            sweep->feeding = home->next;
        }
    }
    return MTP_OK;
}

mtp_status mtp_sweep_add(mtp_sweep *sweep, uint64_t first_unit, uint64_t units, mtp_error *error) {
    const size_t chains = sweep->plan->kind == MTP_UNIT_CELL ? 0 : units;
    open_tile *added = calloc(1, sizeof *added + chains * sizeof *added->chains);
    if (added == NULL) {
        return MTP_NO_MEMORY(error);
    }
    if (mtp_tile_create(sweep->plan, first_unit, units, &added->tile, error) != MTP_OK) {
        free(added);
        return MTP_FAILED;
    }
    open_tile **link = &sweep->first;
    while (*link != NULL) {
        link = &(*link)->next;
    }
    *link = added;
    if (sweep->feeding == NULL) {
        sweep->feeding = added;
    }
    return feed(sweep, error);
}

mtp_status mtp_sweep_advance(mtp_sweep *sweep, mtp_error *error) {
    for (int block = 0; block < BLOCKS_PER_SLICE; block++) {
        MTP_TRY(mtp_engine_advance(sweep->engine, error));
        MTP_TRY(feed(sweep, error));
    }
    return MTP_OK;
}

mtp_tile *mtp_sweep_take(mtp_sweep *sweep) {
    for (open_tile **link = &sweep->first; *link != NULL; link = &(*link)->next) {
        if ((*link)->finished == (*link)->tile->units) {
            return close_tile(link);
        }
    }
    return NULL;
}

bool mtp_sweep_idle(const mtp_sweep *sweep) {
    return sweep->first == NULL;
}
