#include "text/members.h"

#include "tap.h"

static const char *const pieces[] = { "a",  "B",    "\"",       "\\",
                                      ":",  ",",    "}",        " ",
                                      "\n", "\x7f", "\xc3\xa9", "u0022" };


static json_t *
random_object(void)
{
    json_t *object = json_object();

    for (size_t count = random_below(5); count > 0; count--) {
        char texts[2][32] = { "", "" };

        for (size_t i = random_below(7); i > 0; i--) {
            char *text = texts[i % 2];

            (void) stpcpy(text + strlen(text),
                          pieces[random_below(scrubbe_array_size(pieces))]);
        }

        (void) json_object_set_new(object, texts[0], json_string(texts[1]));
    }

    return object;
}


static bool
is_printable(const char *text)
{
    while (*text >= ' ' && *text <= '~') {
        text++;
    }

    return *text == '\0';
}


static void
test_random_overlays(void)
{
    size_t wrong = 0;

    for (int round = 0; round < 5000; round++) {
        json_t *top = random_object(), *base = random_object();
        char *top_text = scrubbe_members_write(top);
        char *base_text = scrubbe_members_write(base);
        u_char *out = malloc(strlen(top_text) + strlen(base_text) + 1);
        json_t *both = scrubbe_members_json(
            scrubbe_members_overlay(S(top_text), S(base_text), out));

        (void) json_object_update_missing(top, base);
        wrong += !json_equal(both, top) || !is_printable(top_text);

        json_decref(both);
        json_decref(base);
        json_decref(top);
        free(out);
        free(base_text);
        free(top_text);
    }

    ok(wrong == 0, "any texts are written in ASCII, and overlay as jansson's");
}


int
main(void)
{
    ngx_str_t members =
        S("{\"A-b\":\"1\",\"a_b\":\"2\",\"C.d\":\"\",\"n\":50}");
    u_char out[32];

    is_text(scrubbe_members_find(members, S("n")), "50", "a number");
    is_text(scrubbe_members_find(members, S("N")), "", "a name is exact");
    is_text(scrubbe_members_find_variable(members, S("c_d")), "\"\"",
            "a variable's is not");
    is_text(scrubbe_members_find_variable(members, S("a_b")), "\"2\"",
            "but finds the exact one first");
    is_text(scrubbe_members_find(S("{\"a\":\"cut"), S("a")), "",
            "a damaged object ends the search");
    is_text(scrubbe_members_overlay(S("{\"a\":1}"), S("{\"b\":55"), out),
            "{\"a\":1,\"b\":55}", "and an overlay stops at its end");

    test_random_overlays();

    return done_testing();
}
