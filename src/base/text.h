/* Text that grows, and UTF-8. */
#ifndef MTP_BASE_TEXT_H
#define MTP_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as {0}; the owner frees `bytes`, which ends in a NUL once anything has been added. When
 * memory runs out, `failed` is set and later additions do nothing, so one check at the end does. */
typedef struct {
    char *bytes;
    size_t length, capacity;
    bool failed;
} mtp_text;

enum { MTP_UNREADABLE = 0xFFFD }; /* Unicode's replacement character */

void mtp_text_add_bytes(mtp_text *text, const void *bytes, size_t count);
void mtp_text_add(mtp_text *text, const char *string);
void mtp_text_add_character(mtp_text *text, uint32_t character);

/* The character at *at, which is before `end` and moves past it. A byte that starts no valid
 * UTF-8 sequence gives MTP_UNREADABLE. */
uint32_t mtp_utf8_next(const char **at, const char *end);

/* Whether a terminal shows the character, and does not act on it. */
bool mtp_character_is_printable(uint32_t character);

typedef struct {
    char text[208];
} mtp_excerpt;

/* Users' text made fit for a message: at most about `most` bytes, up to 200, all printable. */
mtp_excerpt mtp_excerpt_of(const char *string, size_t most);

/* These two know ASCII letters only, so the locale does not matter. */
char mtp_lower_case(char letter);
bool mtp_same_ignoring_case(const char *first, const char *second);

#endif
