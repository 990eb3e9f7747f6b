#include "text/json.h"

#include "text/times.h"


ngx_str_t
scrubbe_json_string(const json_t *value)
{
    if (!json_is_string(value)) {
        return scrubbe_literal("");
    }

    return scrubbe_text(json_string_value(value), json_string_length(value));
}


json_t *
scrubbe_json_text(ngx_str_t text)
{
    return json_stringn(text.len > 0 ? (const char *) text.data : "", text.len);
}


json_t *
scrubbe_json_words(ngx_str_t list)
{
    json_t *array = json_array();
    ngx_str_t word;

    while (scrubbe_text_next_word(&list, &word)) {
        array = scrubbe_json_append(array, scrubbe_json_text(word));
    }

    return array;
}


json_t *
scrubbe_json_time(int64_t ms)
{
    u_char text[SCRUBBE_TIME_LEN];

    if (ms <= 0) {
        return json_null();
    }

    scrubbe_time_format(ms, text);

    return scrubbe_json_text(scrubbe_text(text, sizeof(text)));
}


json_t *
scrubbe_json_with(json_t *object, json_t *more)
{
    if (json_object_update_new(object, more) != 0) {
        json_decref(object);
        return NULL;
    }

    return object;
}


json_t *
scrubbe_json_append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) != 0) {
        json_decref(array);
        return NULL;
    }

    return array;
}
