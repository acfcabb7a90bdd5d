#include "base/number.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The decimal point is the only thing that the locale changes in strtod and printf, so strtod is
 * given none, and the one from printf is passed over. */

enum { KEPT_DIGITS = 80, HUGE_EXPONENT = 100000000 };

/* The value is digits * 10^exponent. */
typedef struct {
    char digits[KEPT_DIGITS + 32];
    size_t count;
    long exponent;
    bool any_digit;
} decimal;

static bool is_digit(char character) {
    return character >= '0' && character <= '9';
}

static const char *scan_sign(const char *text, bool *negative) {
    static const char *const minus_signs[] = {"-", "\u2212", "\u2013"};
    for (size_t i = 0; i < sizeof minus_signs / sizeof *minus_signs; i++) {
        const size_t length = strlen(minus_signs[i]);
        if (strncmp(text, minus_signs[i], length) == 0) {
            *negative = true;
            return text + length;
        }
    }
    *negative = false;
    return text + (*text == '+');
}

static const char *scan_digits(const char *text, bool fraction, decimal *number) {
    while (is_digit(*text)) {
        number->any_digit = true;
        if (number->count == KEPT_DIGITS) {
            number->exponent++;
        } else if (number->count > 0 || *text != '0') {
            number->digits[number->count++] = *text;
        }
        number->exponent -= fraction;
        text += text[1] == '_' && is_digit(text[2]) ? 2 : 1;
    }
    return text;
}

static const char *scan_exponent(const char *text, decimal *number) {
    if (*text != 'e' && *text != 'E') {
        return text;
    }
    bool negative = false;
    const char *at = scan_sign(text + 1, &negative);
    if (!is_digit(*at)) {
        return text;
    }
    long exponent = 0;
    for (; is_digit(*at); at++) {
        exponent = exponent < HUGE_EXPONENT ? 10 * exponent + (*at - '0') : exponent;
    }
    number->exponent += negative ? -exponent : exponent;
    return at;
}

size_t mtp_number_scan(const char *text, double *value) {
    decimal number = {0};
    bool negative = false;
    const char *at = scan_digits(scan_sign(text, &negative), false, &number);
    if (*at == '.') {
        at = scan_digits(at + 1, true, &number);
    }
    if (!number.any_digit) {
        return 0;
    }
    at = scan_exponent(at, &number);
    snprintf(number.digits + number.count, sizeof number.digits - number.count, "e%ld",
             number.exponent);
    const double magnitude = number.count > 0 ? strtod(number.digits, NULL) : 0;
    *value = negative && magnitude > 0 ? -magnitude : magnitude;
    return (size_t)(at - text);
}

/* Fills `digits`, with no zeros at the end, and returns the power of ten of the first. */
static int significant_digits(double magnitude, int wanted, char digits[static 18]) {
    char printed[64];
    snprintf(printed, sizeof printed, "%.*e", wanted - 1, magnitude);
    int count = 0;
    const char *at = printed;
    for (; *at != 'e'; at++) {
        if (is_digit(*at)) {
            digits[count++] = *at;
        }
    }
    while (count > 1 && digits[count - 1] == '0') {
        count--;
    }
    digits[count] = '\0';
    return (int)strtol(at + 1, NULL, 10);
}

mtp_number_text mtp_number_format_rounded(double value, int digits) {
    mtp_number_text result;
    char *const text = result.text;
    const size_t room = sizeof result.text;
    const char *const sign = value < 0 ? "-" : "";
    if (!isfinite(value)) {
        snprintf(text, room, "%s%s", sign, isnan(value) ? ".nan" : ".inf");
        return result;
    }
    char shown[18] = "";
    const int power = significant_digits(fabs(value), digits, shown);
    const int count = (int)strlen(shown);
    if (power < -4 || power > 5) {
        snprintf(text, room, "%s%c.%se%+03d", sign, shown[0], count > 1 ? shown + 1 : "0", power);
    } else if (power < 0) {
        snprintf(text, room, "%s0.%.*s%s", sign, -power - 1, "000", shown);
    } else if (count <= power + 1) {
        snprintf(text, room, "%s%s%.*s", sign, shown, power + 1 - count, "00000");
    } else {
        snprintf(text, room, "%s%.*s.%s", sign, power + 1, shown, shown + power + 1);
    }
    return result;
}

mtp_number_text mtp_number_format(double value) {
    for (int digits = 15; digits < 17; digits++) {
        const mtp_number_text result = mtp_number_format_rounded(value, digits);
        double read_back = 0;
        if (mtp_number_scan(result.text, &read_back) > 0 && read_back == value) {
            return result;
        }
    }
    return mtp_number_format_rounded(value, 17);
}
