#include "auth/ids.h"

#include "tap.h"
#include "text/scan.h"

#include <regex.h>

/* Stored data is found by these: they can never change. */
static const char *const handles[][2] = {
    { "", "klZHOI1SikdNTHfa" },
    { "42", "vi3AhCpouFr2mLuj" },
    { "0b0e7a3c-1111-4222-8333-444455556666", "XRDEWR9Os6CFwjTG" },
    { "auth0|é", "gPPkUZJ7jUztm1Iv" },
};


static void
test_random_ids(void)
{
    static u_char id[62 * 10000];
    size_t seen[256] = { 0 }, even = 0;

    ok(scrubbe_random_id(id, sizeof(id))
           && scrubbe_text_is_alphanumeric(scrubbe_text(id, sizeof(id)), ""),
       "a random id is letters and digits");

    for (size_t i = 0; i < sizeof(id); i++) {
        seen[id[i]]++;
    }

    /* Ten standard deviations; taking bytes modulo 62 would be off by 20. */
    for (size_t c = 0; c < 256; c++) {
        even += seen[c] > 9000 && seen[c] < 11000;
    }

    ok(even == 62, "all 62 are equally likely");
}


static void
test_uuids(void)
{
    char uuid[SCRUBBE_UUID_LEN + 1] = "", last[sizeof(uuid)] = "";
    size_t wrong = 0;
    regex_t form;

    regcomp(
        &form,
        "^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$",
        REG_EXTENDED | REG_NOSUB);

    for (int round = 0; round < 100; round++) {
        wrong += !scrubbe_random_uuid((u_char *) uuid)
                 || regexec(&form, uuid, 0, NULL, 0) != 0
                 || strcmp(uuid, last) == 0;
        memcpy(last, uuid, sizeof(uuid));
    }

    ok(wrong == 0, "UUIDs are of version 4, and differ");
    regfree(&form);
}


int
main(void)
{
    for (size_t i = 0; i < scrubbe_array_size(handles); i++) {
        scrubbe_handle_t handle = { 0 };

        scrubbe_handle_of(S(handles[i][0]), &handle);
        is_text(scrubbe_text(&handle, sizeof(handle)), handles[i][1],
                handles[i][1]);
    }

    ok(scrubbe_secret_equal(S("secret"), S("secret")), "equal secrets");
    ok(!scrubbe_secret_equal(S("secret"), S("secreT")), "unequal secrets");
    ok(!scrubbe_secret_equal(S("secret"), S("secre")), "a part of a secret");

    test_random_ids();
    test_uuids();

    return done_testing();
}
