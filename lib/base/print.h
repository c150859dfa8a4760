/* Console output. Formats: %s, %c, %%, and %d, %u, %x with an optional 0, width and l. */
#pragma once

#include <stdarg.h>

/* Each image supplies this; platform/qemu/uart.c is the usual one. */
void console_putc(char c);

void print(const char *format, ...) __attribute__((format(printf, 1, 2)));
void vprint(const char *format, va_list args);
