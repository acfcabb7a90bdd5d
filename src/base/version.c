#include "base/version.h"

#ifndef MTP_COMMIT
#define MTP_COMMIT "unknown"
#endif

const char *mtp_version(void) {
    return MTP_VERSION;
}

const char *mtp_commit(void) {
    return MTP_COMMIT;
}
