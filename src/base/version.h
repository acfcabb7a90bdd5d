#ifndef MTP_BASE_VERSION_H
#define MTP_BASE_VERSION_H

#include <mtpmap/mtpmap.h>

/* The commit that this build was made from, or "unknown". */
const char *mtp_commit(void);

#endif
