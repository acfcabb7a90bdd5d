/* Gathers tiles, which come in any size and order, into blocks, and writes each block when it is
 * full. If the open blocks outgrow their budget, the stalest is written as it is and read back
 * when it is next needed. */
#ifndef MTP_STORE_ASSEMBLY_H
#define MTP_STORE_ASSEMBLY_H

#include "store/layout.h"

typedef struct mtp_open_block mtp_open_block;

/* Set the first three, and the rest to zero. Failures are left in the file. */
typedef struct {
    mtp_h5 *file;
    const mtp_plan *plan;
    size_t budget_bytes;
    mtp_open_block *newest;
} mtp_assembly;

/* The tile's units must all be computed. They may be in the file already. */
void mtp_assembly_put(mtp_assembly *assembly, const mtp_tile *tile);

/* Writes all that has been put. */
void mtp_assembly_flush(mtp_assembly *assembly);

/* Drops what has not been written. */
void mtp_assembly_release(mtp_assembly *assembly);

#endif
