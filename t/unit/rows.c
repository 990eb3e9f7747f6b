/* Each file is read in pieces of many sizes, which must make no difference. */

#include "text/rows.h"

#include "tap.h"

#define FIRST_PIECE_MIN 16
#define ROW_MAX         100000

#define CASE(name, file, expected)                                             \
    {                                                                          \
        name, ngx_string(file), expected                                       \
    }

/* A row is told as its line, then its "n", or "!" if it is bad. */
static const struct {
    const char *name;
    ngx_str_t file;
    const char *expected;
} cases[] = {
    CASE("nothing", " \n", ""),
    CASE("an empty array", "[ ]\n", ""),
    CASE("lines", "{\"n\":\"a\"}\n\n{\"n\":\"b\"}", "1a 3b "),
    CASE("CRLF", "{\"n\":\"a\"}\r\n\r\n{\"n\":\"b\"}\r\n", "1a 3b "),
    CASE("CR", "{\"n\":\"a\"}\r\r{\"n\":\"b\"}\r", "1a 3b "),
    CASE("no line ends", "{\"n\":\"a\"}{\"n\":\"b\"}", "1a 1b "),
    CASE("joined files with marks",
         "\xef\xbb\xbf[{\"n\":\"a\"}]\n\xef\xbb\xbf[{\"n\":\"b\"}]", "1a 2b "),
    CASE("an indented array",
         "[\n  {\n    \"n\": \"a\"\n  },\n  {\n    \"n\": \"b\"\n  },\n]",
         "2a 5b "),
    CASE("objects over lines that are not indented",
         "{\n\"k\": [\n{},\n{}\n],\n\"n\": \"a\"\n}\n{\n\"n\": \"b\"\n}",
         "1a 8b "),
    CASE("json_agg within json_agg",
         "[{\"k\":[{}, \n {}],\"n\":\"a\"}, \n {\"n\":\"b\"}]", "1a 3b "),
    CASE("brackets and quotes in strings",
         "{\"n\":\"}\\\"{\"}\n{\"n\":\"]\\\\\"}", "1}\"{ 2]\\ "),

    CASE("lines that are cut short",
         "{\"n\":\"a\n{\"n\":\n{\"k\":[\nx\n{\"n\":\"b\"}", "1! 2! 3! 4! 5b "),
    CASE("lines that are no objects", "{\"n\":\"a\"}\n[{}]\nnull\n\"{\"\n",
         "1a 2! 3! 4! "),
    CASE("items that are no objects", "[1,\"],\",[{}],{\"n\":\"a\"},null]",
         "1! 1! 1! 1a 1! "),
    CASE("a missing brace", "[\n {\n  \"n\": \"a\",\n {\n  \"n\": \"b\"\n }\n]",
         "2! 4b "),
    CASE("a missing bracket", "[{\"k\":[1},{\"n\":\"b\"}]", "1! 1b "),
    CASE("a missing quote", "[\n {\n  \"n\": \"a\n },\n {\"n\": \"b\"}\n]",
         "2! 5b "),
    CASE("an array that is cut short", "[{\"n\":\"a\"},\n", "1a 2! "),
    CASE("psql's own layout", " row\n-----\n {\"n\":\"a\"}\n(1 row)\n",
         "1! 2! 3a 4! "),

    CASE("UTF-16LE",
         "\xff\xfe{\0\"\0n\0\"\0:\0\"\0\xe9\0\xac\x20\x3d\xd8\x42\xde\"\0}\0",
         "1\xc3\xa9\xe2\x82\xac\xf0\x9f\x99\x82 "),
    CASE("UTF-16BE", "\xfe\xff\0\n\0{\0\"\0n\0\"\0:\0\"\0z\0\"\0}", "2z "),
    CASE("half a surrogate pair",
         "\xff\xfe{\0\"\0n\0\"\0:\0\"\0\x3d\xd8\"\0}\0", "1! "),
};

static char last_problem[256];


static ngx_str_t
tell(ngx_str_t file, size_t piece_size)
{
    static char told[256];
    scrubbe_rows_t *rows = scrubbe_rows_create(ROW_MAX);
    size_t size = ngx_max(piece_size, FIRST_PIECE_MIN);
    scrubbe_rows_result_t result;
    scrubbe_row_t row;
    char *end = told;

    do {
        result = scrubbe_rows_next(rows, &row);

        if (result == SCRUBBE_ROWS_NEED_INPUT) {
            size = ngx_min(size, file.len);
            scrubbe_rows_feed(rows, scrubbe_text(file.data, size));
            file = scrubbe_text_skip(file, size);
            size = piece_size;

        } else if (result == SCRUBBE_ROWS_ROW) {
            const json_t *n = json_object_get(row.object, "n");

            end += snprintf(end, 32, "%zu%s ", row.line,
                            n != NULL ? json_string_value(n) : "!");
            json_decref(row.object);
        }

        if (row.problem != NULL) {
            (void) snprintf(last_problem, sizeof(last_problem), "%s",
                            row.problem);
        }
    } while (result == SCRUBBE_ROWS_NEED_INPUT || result == SCRUBBE_ROWS_ROW);

    free(rows);

    return scrubbe_text(told, end - told);
}


static void
test_problem(ngx_str_t file, const char *part)
{
    last_problem[0] = '\0';
    (void) tell(file, SCRUBBE_ROWS_PIECE_MAX);
    is_problem(last_problem, part, "is named");
}


static void
test_row_of_size(size_t size, const char *expected)
{
    static const char start[] = "{\"n\":\"a\"", rest[] = "}\n{\"n\":\"b\"}";
    ngx_str_t file = { size + sizeof(rest) - 2, malloc(size + sizeof(rest)) };

    memset(file.data, ' ', size);
    memcpy(file.data, start, sizeof(start) - 1);
    memcpy(file.data + size - 1, rest, sizeof(rest));

    is_text(tell(file, SCRUBBE_ROWS_PIECE_MAX), expected, "a long row");
    free(file.data);
}


int
main(void)
{
    static const size_t piece_sizes[] = { 1, 3, SCRUBBE_ROWS_PIECE_MAX };

    for (size_t i = 0; i < scrubbe_array_size(cases); i++) {
        for (size_t j = 0; j < scrubbe_array_size(piece_sizes); j++) {
            is_text(tell(cases[i].file, piece_sizes[j]), cases[i].expected,
                    cases[i].name);
        }
    }

    test_row_of_size(ROW_MAX, "1a 2b ");
    test_row_of_size(ROW_MAX + 1, "1! 2b ");
    is_problem(last_problem, "longer than 100000 bytes", "is named");

    test_problem(S("id;email\n1;a@example.com\n"), "is CSV");
    test_problem(S("--\n-- PostgreSQL database dump\n"), "is SQL");
    test_problem(S("users.jsonl"), "is not JSON");
    test_problem(S("PK\x03\x04{}"), "is a ZIP");
    test_problem(scrubbe_literal("\xff\xfe\0\0{\0\0\0"), "is in UTF-32");
    test_problem(S("{\"n\":\"\xe9\"}"), "not UTF-8");
    test_problem(S("{\"n\":1,\"n\":2}"), "given twice");
    test_problem(S("[{}"), "not closed");

    return done_testing();
}
