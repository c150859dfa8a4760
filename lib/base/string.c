/* The functions of <string.h> that search and measure. Only parsers need them. */
#include <string.h>

#include <stdint.h>

void *memchr(const void *memory, int value, size_t size) {
    for (const uint8_t *at = memory; size-- > 0; at++) {
        if (*at == (uint8_t)value) {
            return (void *)at;
        }
    }
    return NULL;
}

size_t strnlen(const char *text, size_t limit) {
    size_t length = 0;

    while (length < limit && text[length] != '\0') {
        length++;
    }
    return length;
}

size_t strlen(const char *text) {
    return strnlen(text, SIZE_MAX);
}

char *strchr(const char *text, int value) {
    return memchr(text, value, strlen(text) + 1);
}

char *strrchr(const char *text, int value) {
    for (size_t i = strlen(text) + 1; i-- > 0;) {
        if (text[i] == (char)value) {
            return (char *)&text[i];
        }
    }
    return NULL;
}

int strcmp(const char *left, const char *right) {
    return memcmp(left, right, strlen(left) + 1);
}
