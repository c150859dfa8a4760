/* The part of the C library that the compiler, libfdt and Mbed TLS count on. */
#pragma once

#include <stddef.h>

void *memchr(const void *memory, int value, size_t size);
int memcmp(const void *left, const void *right, size_t size);
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *memory, int value, size_t size);
char *strchr(const char *text, int value);
char *strrchr(const char *text, int value);
int strcmp(const char *left, const char *right);
size_t strlen(const char *text);
size_t strnlen(const char *text, size_t limit);
