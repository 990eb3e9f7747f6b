#include "text/json_body.h"

#include "tap.h"

static const struct {
    ngx_str_t body;
    size_t fields;
} taken[] = {
    { ngx_null_string, 0 },
    { ngx_string(" \r\n"), 0 },
    { ngx_string("\xef\xbb\xbf"), 0 },
    { ngx_string("\xef\xbb\xbf{\"a\": null}\r\n"), 1 },
    { ngx_string("\n{\"a\": \"b=c\", \"d\": [1]}"), 2 },
};

static const struct {
    ngx_str_t body;
    const char *cause;
} refused[] = {
    { ngx_string("\xff\xfe{\0}\0"), "UTF-16" },
    { ngx_string("\0{\0}"), "UTF-16" },
    { ngx_string("email=a&password=hunter2"), "form post" },
    { ngx_string("--boundary\r\n\r\nhunter2"), "form post" },
    { ngx_string("{\"password\": \"hunter2\",\n}"), "trailing comma (line 2" },
    { ngx_string("{\"scopes\": [\"hunter2\", ]}"), "trailing comma" },
    { ngx_string("{'password': 'hunter2'}"), "single quotes" },
    { ngx_string("{ // hunter2\n}"), "a comment" },
    { ngx_string("{\"password\": hunter2}"), "syntax error" },
    { ngx_string("{\"password\": \"hunter2"), "cut short" },
    { ngx_string("{\"password\": \"hunter2\xe9\"}"), "not UTF-8" },
    { ngx_string("{\"password\": \"hunter2\\u0000\"}"), "NUL" },
    { ngx_string("{\"hunter2\": 1, \"hunter2\": 2}"), "given twice" },
    { ngx_string("{\"a\": 1e999}"), "too large" },
    { ngx_string("{} hunter2"), "after the end" },
    { ngx_string("[\"hunter2\"]"), "not an array" },
    { ngx_string("\"hunter2\""), "not a string" },
    { ngx_string("null"), "a JSON object" },
};


static void
is_refused(ngx_str_t body, const char *cause)
{
    char problem[SCRUBBE_JSON_PROBLEM_MAX] = "";
    json_t *object = scrubbe_json_body_parse(body, problem);

    is_problem(object == NULL ? problem : NULL, cause, "the cause is named");
    ok(strstr(problem, "hunter2") == NULL, "the body is not quoted");
    json_decref(object);
}


int
main(void)
{
    for (size_t i = 0; i < scrubbe_array_size(taken); i++) {
        char problem[SCRUBBE_JSON_PROBLEM_MAX];
        json_t *object = scrubbe_json_body_parse(taken[i].body, problem);

        ok(json_is_object(object)
               && json_object_size(object) == taken[i].fields,
           "body %zu has %zu fields", i, taken[i].fields);
        json_decref(object);
    }

    for (size_t i = 0; i < scrubbe_array_size(refused); i++) {
        is_refused(refused[i].body, refused[i].cause);
    }

    is_refused(repeated("{\"a\":", "[", 16000, ""), "too deep");

    return done_testing();
}
