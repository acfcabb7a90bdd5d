/* Filling an mtp_error. */
#ifndef MTP_BASE_ERROR_H
#define MTP_BASE_ERROR_H

#include <mtpmap/mtpmap.h>

/* Sets the message, cut short if it is too long. The arguments may include the old message. */
__attribute__((format(printf, 2, 3))) void mtp_error_set(mtp_error *error, const char *format, ...);

/* Each sets the message and is the status to return. They are macros so that the static analyser
 * sees the status. */
#define MTP_FAIL(error, ...) (mtp_error_set(error, __VA_ARGS__), MTP_FAILED)
#define MTP_REFUSE(error, ...) (mtp_error_set(error, __VA_ARGS__), MTP_BAD_INPUT)
#define MTP_NO_MEMORY(error) MTP_FAIL(error, "out of memory")

/* Returns a status that is not MTP_OK to the caller. For use where nothing is held. */
#define MTP_TRY(call)                                                                              \
    do {                                                                                           \
        const mtp_status tried = (call);                                                           \
        if (tried != MTP_OK) {                                                                     \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

#endif
