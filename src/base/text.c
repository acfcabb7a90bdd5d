#include "base/text.h"

#include <stdlib.h>
#include <string.h>

void mtp_text_add_bytes(mtp_text *text, const void *bytes, size_t count) {
    if (text->failed) {
        return;
    }
    if (text->length + count >= text->capacity) {
        const size_t capacity = 2 * (text->length + count) + 64;
        char *const grown = realloc(text->bytes, capacity);
        if (!grown) {
            text->failed = true;
            return;
        }
        text->bytes = grown;
        text->capacity = capacity;
    }
    memcpy(text->bytes + text->length, bytes, count);
    text->length += count;
    text->bytes[text->length] = '\0';
}

void mtp_text_add(mtp_text *text, const char *string) {
    mtp_text_add_bytes(text, string, strlen(string));
}

void mtp_text_add_character(mtp_text *text, uint32_t character) {
    static const unsigned char lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    const size_t more = (size_t)(character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    unsigned char bytes[4];
    for (size_t i = more; i > 0; i--) {
        bytes[i] = (unsigned char)(0x80 | (character & 0x3F));
        character >>= 6;
    }
    bytes[0] = (unsigned char)(lead[more] | character);
    mtp_text_add_bytes(text, bytes, more + 1);
}

uint32_t mtp_utf8_next(const char **at, const char *end) {
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *const bytes = (const unsigned char *)(*at)++;
    if (bytes[0] < 0x80) {
        return bytes[0];
    }
    const int more = (bytes[0] >= 0xC0) + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    if (more == 0 || bytes[0] > 0xF4 || end - *at < more) {
        return MTP_UNREADABLE;
    }
    uint32_t character = bytes[0] & (0x3FU >> more);
    for (int i = 1; i <= more; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return MTP_UNREADABLE;
        }
        character = character << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = character >= 0xD800 && character <= 0xDFFF;
    if (character < least[more] || character > 0x10FFFF || surrogate) {
        return MTP_UNREADABLE;
    }
    *at += more;
    return character;
}

bool mtp_character_is_printable(uint32_t character) {
    const bool control = character < 0x20 || (character >= 0x7F && character < 0xA0);
    const bool line_break = character == 0x2028 || character == 0x2029;
    const bool no_character = (character >= 0xD800 && character <= 0xDFFF) ||
                              (character >= MTP_UNREADABLE && character <= 0xFFFF) ||
                              character > 0x10FFFF;
    return !control && !line_break && !no_character;
}

mtp_excerpt mtp_excerpt_of(const char *string, size_t most) {
    mtp_excerpt excerpt = {""};
    const char *const end = string + strnlen(string, most + 4);
    size_t length = 0;
    while (string < end && length < most) {
        const char *const start = string;
        if (mtp_character_is_printable(mtp_utf8_next(&string, end))) {
            memcpy(excerpt.text + length, start, (size_t)(string - start));
            length += (size_t)(string - start);
        } else {
            excerpt.text[length++] = '?';
        }
    }
    if (*string) {
        memcpy(excerpt.text + length, "...", 4);
    }
    return excerpt;
}

char mtp_lower_case(char letter) {
    return (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
}

bool mtp_same_ignoring_case(const char *first, const char *second) {
    while (*first && mtp_lower_case(*first) == mtp_lower_case(*second)) {
        first++;
        second++;
    }
    return !*first && !*second;
}
