/* What every file needs. */
#ifndef MIEVLOG_BASE_BASICS_H
#define MIEVLOG_BASE_BASICS_H

#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum { MESSAGE_SIZE = 768 };

#endif
