#include "text/text.h"

#include "tap.h"

#include <inttypes.h>


static bool
writes_as_printf(uint64_t number)
{
    u_char ours[NGX_INT64_LEN];
    char theirs[NGX_INT64_LEN + 1];
    const u_char *end = scrubbe_write_number(ours, number);

    (void) snprintf(theirs, sizeof(theirs), "%" PRIu64, number);

    return scrubbe_text_equal(scrubbe_text(ours, end - ours), S(theirs));
}


int
main(void)
{
    size_t wrong = 0;

    for (uint64_t power = 1; power < UINT64_MAX / 10; power *= 10) {
        wrong += !writes_as_printf(power - 1) + !writes_as_printf(power)
                 + !writes_as_printf(random_below(power * 10));
    }

    ok(wrong == 0, "numbers of each length are written as printf() does");
    ok(writes_as_printf(UINT64_MAX), "and the largest");

    ok(scrubbe_text_equal_nocase(S("X-API-Key"), S("x-Api-KEY")),
       "letters match in either case");
    ok(!scrubbe_text_equal_nocase(S("a["), S("a{")), "other bytes do not");

    ok(scrubbe_text_starts_with_nocase(S("bEARER x"), S("Bearer")),
       "a prefix matches in either case");
    ok(!scrubbe_text_starts_with_nocase(scrubbe_text("Bearer", 5), S("Bearer")),
       "but not past the text's end");
    ok(scrubbe_text_ends_with(S("host:443"), S(":443")), "a suffix matches");
    ok(!scrubbe_text_ends_with(S("host:4430"), S(":443")), "only at the end");
    ok(!scrubbe_text_ends_with(S("443"), S(":443")), "and only as a whole");

    return done_testing();
}
