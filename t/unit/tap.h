/* TAP output and seeded random values, for programs of one file. */

#ifndef SCRUBBE_TAP_H
#define SCRUBBE_TAP_H

#include "text/text.h"

#define S(string) scrubbe_text_of(string)

static int tap_count;
static int tap_failures;
static uint64_t random_state = 0x5c12bbe;


/* A name is printed with "?" for each byte that would confuse a TAP reader. */
__attribute__((format(printf, 2, 3))) static inline bool
ok(bool passed, const char *format, ...)
{
    char name[160];
    va_list arguments;

    va_start(arguments, format);
    (void) vsnprintf(name, sizeof(name), format, arguments);
    va_end(arguments);

    for (u_char *c = (u_char *) name; *c != '\0'; c++) {
        *c = *c < ' ' || *c > '~' || *c == '#' ? '?' : *c;
    }

    printf("%sok %d - %s\n", passed ? "" : "not ", ++tap_count, name);
    tap_failures += !passed;

    return passed;
}


static inline void
is_text(ngx_str_t got, const char *expected, const char *name)
{
    if (!ok(scrubbe_text_equal(got, S(expected)), "%s", name)) {
        printf("# got \"%.*s\", expected \"%s\"\n", (int) got.len, got.data,
               expected);
    }
}


/* With a NULL part, there must be no problem. */
static inline void
is_problem(const char *problem, const char *part, const char *name)
{
    bool passed = part == NULL ? problem == NULL
                               : problem != NULL && strstr(problem, part);

    if (!ok(passed, "%s: %s", part == NULL ? "taken" : part, name)) {
        printf("# got: %s\n", problem == NULL ? "no problem" : problem);
    }
}


static inline int
done_testing(void)
{
    printf("1..%d\n", tap_count);

    return tap_failures > 0;
}


/* The same numbers in every run. */
static inline uint64_t
random_below(uint64_t bound)
{
    random_state ^= random_state << 13;
    random_state ^= random_state >> 7;
    random_state ^= random_state << 17;

    return random_state % bound;
}


static inline ngx_str_t
random_bytes(u_char *out, size_t len)
{
    for (size_t i = 0; i < len; i++) {
        out[i] = (u_char) random_below(256);
    }

    return scrubbe_text(out, len);
}


/* The prefix, count times the unit, and the suffix; good until the next call.
 */
static inline ngx_str_t
repeated(const char *prefix, const char *unit, size_t count, const char *suffix)
{
    static char text[32768];
    char *end = stpcpy(text, prefix);

    for (size_t i = 0; i < count; i++) {
        end = stpcpy(end, unit);
    }

    (void) stpcpy(end, suffix);

    return S(text);
}

#endif
