/* cmocka, with assertions for doubles and text. */
#ifndef ENT_TESTS_SUPPORT_CHECK_H
#define ENT_TESTS_SUPPORT_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* cmocka's failures do not return, which the static analyser cannot see. */
#ifdef __clang_analyzer__
#undef assert_non_null
#define assert_non_null(pointer) ((pointer) ? (void)0 : abort())
#endif

#define TEST(name) static void name(void **state __attribute__((unused)))

/* NaN fails each of these. */
#define assert_between(value, min, max) check_between(value, min, max, #value, __FILE__, __LINE__)
#define assert_near(value, expected, tolerance)                                                    \
    assert_between(value, (expected) - (tolerance), (expected) + (tolerance))
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)

static inline void check_between(double value, double min, double max, const char *name,
                                 const char *file, int line)
{
    if (value >= min && value <= max)
        return;
    print_error("%s is %.12g, not in [%.12g, %.12g]\n", name, value, min, max);
    _fail(file, line);
}

static inline void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (text && strstr(text, part))
        return;
    print_error("no \"%s\" in: %s\n", part, text ? text : "(nothing)");
    _fail(file, line);
}

#endif
