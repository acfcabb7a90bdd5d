/* The steps from a tree to a job. Each refusal names the node at fault. */
#ifndef MTP_JOB_READ_H
#define MTP_JOB_READ_H

#include "job/keys.h"
#include "job/tree.h"

/* In this order: read each key by itself; work out what follows from several; check the whole. */
mtp_status mtp_read_keys(mtp_node *root, mtp_job *job, mtp_error *error);
mtp_status mtp_resolve_job(const mtp_node *root, mtp_job *job, mtp_error *error);
mtp_status mtp_validate_job(const mtp_node *root, const mtp_job *job, mtp_error *error);

/* Reads a map of `keys` into `owner`. What is left out gets its default; all does if `map` is
 * NULL. */
mtp_status mtp_read_section(mtp_node *map, const mtp_key *keys, void *owner, mtp_error *error);

/* Sets node->number to a number in the key's range, or to the value of one of its words. */
mtp_status mtp_read_number(mtp_node *node, const mtp_key *key, mtp_error *error);

/* The same for each item of a list of 1 to `most` numbers. */
mtp_status mtp_read_numbers(mtp_node *list, const mtp_key *key, size_t most, mtp_error *error);

mtp_status mtp_read_axis(mtp_node *node, const mtp_key *key, mtp_axis *axis, mtp_error *error);
mtp_status mtp_read_curve(mtp_node *node, const mtp_key *key, mtp_curve *curve, mtp_error *error);

void mtp_sort_doubles(double *values, size_t count);

/* Whether the value is in the key's range; if not, `cause` gives the range and the likely slip. */
bool mtp_key_allows(const mtp_key *key, double value, mtp_error *cause);

/* Refuses a map that has both keys, or neither. */
mtp_status mtp_need_one_of(const mtp_node *map, const char *first, const char *second,
                           mtp_error *error);

#endif
