#include "text/loose.h"

#include "text/scan.h"
#include "text/times.h"

/* As seconds it is the year 5138, and as milliseconds 1973. */
#define LEAST_MILLISECONDS 1e11
#define MOST_MILLISECONDS  1e15

/* With fewer digits, a text is more likely a date such as 20310131. */
#define EPOCH_DIGITS_MIN 9
#define EPOCH_DIGITS_MAX 15


ngx_str_t
scrubbe_spelling(ngx_str_t name, u_char out[SCRUBBE_SPELLING_MAX])
{
    size_t len = 0;

    for (size_t i = 0; i < name.len && len < SCRUBBE_SPELLING_MAX; i++) {
        u_char c = name.data[i];

        if (c != '_' && c != '-' && c != ' ') {
            out[len++] = ngx_tolower(c);
        }
    }

    return scrubbe_text(out, len);
}


/* MongoDB's, Go's, Firestore's and PHP's; and Node's for a BIT column. */
const json_t *
scrubbe_loose_unwrap(const json_t *value)
{
    static const char *const wrappers[] = { "$date",      "$numberLong",
                                            "$numberInt", "Time",
                                            "_seconds",   "date" };
    const json_t *bytes = json_object_get(value, "data");

    for (size_t i = 0; i < scrubbe_array_size(wrappers); i++) {
        const json_t *inner = json_object_get(value, wrappers[i]);

        value = inner != NULL ? inner : value;
    }

    return json_array_size(bytes) == 1 ? json_array_get(bytes, 0) : value;
}


bool
scrubbe_loose_is_empty(const json_t *value)
{
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = scrubbe_spelling(
        scrubbe_text_trim(scrubbe_json_string(value)), letters);

    return json_is_null(value)
           || (json_is_object(value) && json_object_size(value) == 0)
           || (json_is_string(value)
               && (word.len == 0
                   || scrubbe_is_among(word, "null \\n none nil {} []")));
}


/* The last of each list is MySQL's JSON for a BIT column. */
scrubbe_said_t
scrubbe_loose_flag(const json_t *value)
{
    ngx_str_t text = scrubbe_text_trim(scrubbe_json_string(value));
    double number = json_is_number(value) ? json_number_value(value) : -1;
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = scrubbe_spelling(text, letters);

    /* "-1" is not "1". */
    if (word.len != text.len) {
        return SCRUBBE_UNSAID;
    }

    if (json_is_true(value) || number == 1
        || scrubbe_is_among(word, "true t 1 1.0 yes y on base64:type16:aq=="))
    {
        return SCRUBBE_YES;
    }

    return json_is_false(value) || number == 0
                   || scrubbe_is_among(
                       word, "false f 0 0.0 no n off base64:type16:aa==")
               ? SCRUBBE_NO
               : SCRUBBE_UNSAID;
}


static bool
read_epoch(const json_t *value, double *number)
{
    ngx_str_t rest = scrubbe_text_trim(scrubbe_json_string(value));
    bool is_negative = scrubbe_scan_literal(&rest, "-");
    int64_t digits;

    if (json_is_number(value)) {
        *number = json_number_value(value);
        return true;
    }

    if (!scrubbe_scan_number(&rest, EPOCH_DIGITS_MIN, EPOCH_DIGITS_MAX,
                             &digits)) {
        return false;
    }

    *number = (double) (is_negative ? -digits : digits);

    return rest.len == 0;
}


/* Rails, Go and SQL Server put a space before the zone, or add its name. */
static bool
read_text(ngx_str_t text, int64_t *ms)
{
    u_char joined[2 * SCRUBBE_TIME_LEN];
    size_t len = 0, parts = 0;
    ngx_str_t part;

    if (text.len >= sizeof(joined)) {
        return false;
    }

    while (scrubbe_text_next_word(&text, &part)) {
        if (parts++ == 1) {
            joined[len++] = ' ';
        }

        if (!scrubbe_is_among(part, "UTC GMT")) {
            memcpy(joined + len, part.data, part.len);
            len += part.len;
        }
    }

    text = scrubbe_text_trim(scrubbe_text(joined, len));
    joined[text.len] = 'Z';

    return scrubbe_time_parse(text, ms) == NULL
           || scrubbe_time_parse(scrubbe_text(joined, text.len + 1), ms)
                  == NULL;
}


bool
scrubbe_loose_time(const json_t *value, int64_t *ms)
{
    double number, size;

    if (!read_epoch(value, &number)) {
        return read_text(scrubbe_text_trim(scrubbe_json_string(value)), ms);
    }

    size = number < 0 ? -number : number;

    if (size >= MOST_MILLISECONDS) {
        return false;
    }

    *ms = (int64_t) (size < LEAST_MILLISECONDS ? number * 1000 : number);

    return true;
}
