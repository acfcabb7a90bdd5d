/* Any bytes are either refused with a message that is safe to print, or give a job whose dump reads
 * back as the same job. Each line that starts with "#set " is also applied as an override. */
#include "base/text.h"
#include "job/job.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_OVERRIDES = 8 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void insist(bool holds, const char *promise, const mtp_error *error) {
    if (!holds) {
        fprintf(stderr, "broken: %s\n%s\n", promise, error->message);
        abort();
    }
}

static void check_message(const mtp_error *error) {
    const char *at = error->message;
    const char *const end = at + strlen(at);
    insist(!strncmp(at, "fuzz.yaml:", 10) || !strncmp(at, "--set ", 6),
           "a message names its source", error);
    while (at < end) {
        insist(mtp_character_is_printable(mtp_utf8_next(&at, end)), "a message is printable",
               error);
    }
}

static void check_dump(const mtp_job *job) {
    mtp_error error = {""};
    char *yaml = NULL;
    mtp_job *again = NULL;
    insist(mtp_job_dump(job, &yaml, &error) == MTP_OK, "a job can be dumped", &error);
    insist(mtp_job_parse("dump.yaml", yaml, strlen(yaml), NULL, 0, &again, &error) == MTP_OK,
           "a dump reads back", &error);
    insist(mtp_job_same(job, again, &error), "a dump is the same job", &error);
    mtp_job_free(again);
    free(yaml);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *overrides[MOST_OVERRIDES];
    size_t count = 0;
    char *const lines = strndup((const char *)data, size);
    for (char *line = lines ? strtok(lines, "\n") : NULL; line && count < MOST_OVERRIDES;
         line = strtok(NULL, "\n")) {
        if (strncmp(line, "#set ", 5) == 0) {
            overrides[count++] = line + 5;
        }
    }
    mtp_error error = {""};
    mtp_job *job = NULL;
    if (mtp_job_parse("fuzz.yaml", data, size, overrides, count, &job, &error) == MTP_OK) {
        check_dump(job);
    } else {
        check_message(&error);
    }
    mtp_job_free(job);
    free(lines);
    return 0;
}
