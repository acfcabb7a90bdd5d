/* Numbers to and from text, with a decimal point whatever the locale of the process. */
#ifndef MTP_BASE_NUMBER_H
#define MTP_BASE_NUMBER_H

#include <stddef.h>

typedef struct {
    char text[32];
} mtp_number_text;

/* Reads the decimal number at the start of `text`, such as -1, .5, 1_000 or 7.06E+07, and returns
 * its length in bytes; 0 if there is none. A typeset minus sign counts as a minus, -0 reads as 0,
 * and a number too large for a double reads as infinite. */
size_t mtp_number_scan(const char *text, double *value);

/* A short text that reads back to the same double, and that YAML 1.1 takes for a number. */
mtp_number_text mtp_number_format(double value);

/* The same for a value rounded to `digits` significant digits, from 1 to 17. */
mtp_number_text mtp_number_format_rounded(double value, int digits);

#endif
