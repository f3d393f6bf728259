/* What the unit tests share. */
#ifndef MIEVLOG_TESTS_UNIT_SUPPORT_H
#define MIEVLOG_TESTS_UNIT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* cmocka has a macro of this name, and we have a function. */
#undef fail

#include "mievlog/base/number.h"
#include "mievlog/table/table.h"

/* Under a sanitizer a sweep's steps are longer. It runs five times as slowly, and needs to see each
 * code path, not each case. */
#ifdef __SANITIZE_ADDRESS__
enum { COARSER = 5 };
#else
enum { COARSER = 1 };
#endif

#define TEST(name) static void name(void **state __attribute__((unused)))
#define SKIPPED 77
#define SOME_DAY_US (INT64_C(1700000000) * SECOND)

#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, __FILE__, __LINE__)

static inline void check_near(double actual, double expected, double tolerance, const char *file,
                              int line)
{
    if (fabs(actual - expected) <= tolerance)
        return;
    print_error("%g is not within %g of %g\n", actual, tolerance, expected);
    _fail(file, line);
}

/* Seeded, so that a failure can be run again. */
static inline uint32_t random_below(uint64_t *seed, uint32_t limit)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*seed >> 33) % limit;
}

static inline struct table *load_builtin(const char *name)
{
    struct error error;
    struct table *table =
        table_load(&(struct table_choice){.sources = &name, .source_count = 1}, &error);
    assert_non_null(table);
    return table;
}

#endif
