/* libfdt and Mbed TLS include this. libfdt calls strtoul only for overlays, which are not built. */
#pragma once

#include <stddef.h>
