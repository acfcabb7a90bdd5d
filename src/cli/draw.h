/* The pictures that `show` draws. Failures are left in the file. */
#ifndef MTP_CLI_DRAW_H
#define MTP_CLI_DRAW_H

#include "store/h5.h"
#include "sweep/plan.h"

/* Maps of a box of the grid, over the two axes that suit best and at a few places on the others:
 * of the limit where that takes two axes, and otherwise of the states. */
void mtp_draw_atlas(mtp_h5 *file, const mtp_plan *plan, const mtp_h5_box *chosen);

void mtp_draw_lobes(mtp_h5 *file);

/* The displacement against time. */
void mtp_draw_trace(mtp_h5 *file);

#endif
