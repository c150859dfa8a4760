/* A small printf. */
#include "lib/base/print.h"

#include "lib/base/bits.h"

static void print_number(uint64_t value, unsigned base, unsigned width, char padding) {
    char digits[20];
    unsigned count = 0;

    do {
        digits[count++] = "0123456789abcdef"[value % base];
        value /= base;
    } while (value != 0);
    for (; width > count; width--) {
        console_putc(padding);
    }
    while (count > 0) {
        console_putc(digits[--count]);
    }
}

void vprint(const char *format, va_list args) {
    for (const char *at = format; *at != '\0'; at++) {
        if (*at != '%') {
            console_putc(*at);
            continue;
        }
        const char padding = *++at == '0' ? '0' : ' ';
        unsigned width = 0;
        for (; *at >= '0' && *at <= '9'; at++) {
            width = width * 10 + (unsigned)(*at - '0');
        }
        const bool is_long = *at == 'l';
        at += is_long;

        if (*at == 's') {
            for (const char *text = va_arg(args, const char *); *text != '\0'; text++) {
                console_putc(*text);
            }
        } else if (*at == 'c') {
            console_putc((char)va_arg(args, int));
        } else if (*at == 'd') {
            const int64_t value = is_long ? va_arg(args, int64_t) : va_arg(args, int);
            if (value < 0) {
                console_putc('-');
            }
            print_number(value < 0 ? -(uint64_t)value : (uint64_t)value, 10, width, padding);
        } else if (*at == 'u' || *at == 'x') {
            const uint64_t value = is_long ? va_arg(args, uint64_t) : va_arg(args, unsigned);
            print_number(value, *at == 'x' ? 16 : 10, width, padding);
        } else {
            console_putc(*at);
        }
    }
}

void print(const char *format, ...) {
    va_list args;

    va_start(args, format);
    vprint(format, args);
    va_end(args);
}
