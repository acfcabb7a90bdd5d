/* What the user may have meant by a name that the table does not have. */
#ifndef MTP_JOB_SUGGEST_H
#define MTP_JOB_SUGGEST_H

#include "job/keys.h"

/* The key of `keys` that `name` is most likely a slip for; NULL if none is close. */
const mtp_key *mtp_suggest_key(const mtp_key *keys, const char *name);

/* Each writes the fix: for a name that is not among `keys`, or a word that is not the key's. */
void mtp_advise_on_key(const mtp_key *keys, const char *name, mtp_error *advice);
void mtp_advise_on_word(const mtp_key *key, const char *word, mtp_error *advice);

/* "from, to, step, count" */
void mtp_list_keys(const mtp_key *keys, mtp_error *names);

#endif
