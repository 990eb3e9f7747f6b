#include "text/json_body.h"

#include "text/scan.h"


static bool
is_form(ngx_str_t body)
{
    ngx_str_t rest = body;
    ngx_str_t name = scrubbe_text_cut(&rest, '=');

    return scrubbe_text_starts_with(body, scrubbe_literal("--"))
           || (name.len > 0 && name.len < body.len
               && scrubbe_text_is_alphanumeric(name, "_-.%"));
}


/* read ends with the token that the parser stumbled over. */
static const char *
syntax_cause(ngx_str_t read)
{
    ngx_str_t before;
    u_char last;

    if (read.len == 0) {
        return "a syntax error";
    }

    last = read.data[read.len - 1];
    before = scrubbe_text_trim(scrubbe_text(read.data, read.len - 1));

    if (scrubbe_is_one_of(last, "}]") && before.len > 0
        && before.data[before.len - 1] == ',')
    {
        return "a trailing comma";
    }

    if (last == '\'') {
        return "single quotes in place of double ones";
    }

    return last == '/' ? "a comment" : "a syntax error";
}


/* jansson's own text is of no use here: it quotes the input. */
const char *
scrubbe_json_cause(const json_error_t *error, ngx_str_t text)
{
    switch (json_error_code(error)) {

    case json_error_invalid_utf8:
        return "text that is not UTF-8";

    case json_error_premature_end_of_input:
        return "it is cut short";

    case json_error_end_of_input_expected:
        return "more text after the end";

    case json_error_null_character:
    case json_error_null_byte_in_key:
        return "a NUL character";

    case json_error_duplicate_key:
        return "a field that is given twice";

    case json_error_numeric_overflow:
        return "a number that is too large";

    case json_error_stack_overflow:
        return "nesting that is too deep";

    default:
        text.len = ngx_min(text.len, (size_t) error->position);
        return syntax_cause(text);
    }
}


static json_t *
refuse(char *problem, const char *requirement)
{
    (void) snprintf(problem, SCRUBBE_JSON_PROBLEM_MAX,
                    "The request body must be %s", requirement);

    return NULL;
}


json_t *
scrubbe_json_body_parse(ngx_str_t body, char problem[SCRUBBE_JSON_PROBLEM_MAX])
{
    json_error_t error;
    json_t *value;

    if (scrubbe_text_is_utf16(body)) {
        return refuse(problem, "JSON in UTF-8, not UTF-16");
    }

    (void) scrubbe_scan_literal(&body, SCRUBBE_UTF8_MARK);

    if (scrubbe_text_trim(body).len == 0) {
        body = scrubbe_literal("{}");
    }

    if (is_form(body)) {
        return refuse(problem, "a JSON object, not a form post");
    }

    value = json_loadb((const char *) body.data, body.len,
                       JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);

    if (value == NULL) {
        (void) snprintf(problem, SCRUBBE_JSON_PROBLEM_MAX,
                        "The request body is not valid JSON: %s (line %d, "
                        "column %d)",
                        scrubbe_json_cause(&error, body), error.line,
                        error.column);
        return NULL;
    }

    if (!json_is_object(value)) {
        const char *requirement =
            json_is_array(value)    ? "a JSON object, not an array"
            : json_is_string(value) ? "a JSON object, not a string"
                                    : "a JSON object";

        json_decref(value);
        return refuse(problem, requirement);
    }

    return value;
}
