#include "gate/json.h"

#include "text/join.h"
#include "text/times.h"

/* Most answers fit, and are then written only once. */
#define FIRST_DUMP_SIZE 256


json_t *
ngx_http_scrubbe_json_text(ngx_str_t text)
{
    return json_stringn(text.len > 0 ? (const char *) text.data : "", text.len);
}


json_t *
ngx_http_scrubbe_json_words(ngx_str_t list)
{
    json_t *array = json_array();
    ngx_str_t word;

    while (scrubbe_text_next_word(&list, &word)) {
        if (json_array_append_new(array, ngx_http_scrubbe_json_text(word)) != 0)
        {
            json_decref(array);
            return NULL;
        }
    }

    return array;
}


json_t *
ngx_http_scrubbe_json_time(int64_t ms)
{
    u_char text[SCRUBBE_TIME_LEN];

    if (ms <= 0) {
        return json_null();
    }

    scrubbe_time_format(ms, text);

    return ngx_http_scrubbe_json_text(scrubbe_text(text, sizeof(text)));
}


json_t *
ngx_http_scrubbe_json_answer(bool success, ngx_str_t message, const char *name,
                             json_t *extra)
{
    json_t *answer = json_pack("{sb so}", "success", success, "message",
                               ngx_http_scrubbe_json_text(message));

    if (name != NULL && json_object_set_new(answer, name, extra) != 0) {
        json_decref(answer);
        return NULL;
    }

    return answer;
}


static void
release(void *value)
{
    json_decref(value);
}


json_t *
ngx_http_scrubbe_json_keep(ngx_pool_t *pool, json_t *value)
{
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(pool, 0);

    if (cleanup == NULL) {
        json_decref(value);
        return NULL;
    }

    cleanup->handler = release;
    cleanup->data = value;

    return value;
}


static bool
dump(ngx_pool_t *pool, const json_t *value, size_t flags, ngx_str_t *text)
{
    size_t size;

    text->len = FIRST_DUMP_SIZE;

    do {
        size = text->len;
        text->data = ngx_pnalloc(pool, size);
        if (text->data == NULL) {
            return false;
        }

        text->len = json_dumpb(value, (char *) text->data, size, flags);
    } while (text->len > size);

    return text->len > 0;
}


bool
ngx_http_scrubbe_json_dump(ngx_pool_t *pool, json_t *value, ngx_str_t *text)
{
    bool dumped = value != NULL && dump(pool, value, 0, text);

    json_decref(value);

    return dumped;
}


ngx_str_t
ngx_http_scrubbe_json_string(const json_t *value)
{
    if (!json_is_string(value)) {
        return scrubbe_literal("");
    }

    return scrubbe_text(json_string_value(value), json_string_length(value));
}


static bool
item_to_line(ngx_pool_t *pool, const json_t *value, ngx_str_t *line)
{
    *line = ngx_http_scrubbe_json_string(value);

    if (value != NULL && !json_is_null(value) && !json_is_string(value)
        && !dump(pool, value, JSON_COMPACT | JSON_ENCODE_ANY, line))
    {
        return false;
    }

    if (scrubbe_text_has_control(*line)) {
        line->len = 0;
    }

    return true;
}


bool
ngx_http_scrubbe_json_to_line(ngx_pool_t *pool, const json_t *value,
                              ngx_str_t *line)
{
    size_t count = json_array_size(value);
    ngx_str_t *items;

    if (!json_is_array(value)) {
        return item_to_line(pool, value, line);
    }

    items = ngx_palloc(pool, (count + 1) * sizeof(*items));

    for (size_t i = 0; items != NULL && i < count; i++) {
        if (!item_to_line(pool, json_array_get(value, i), &items[i])) {
            return false;
        }
    }

    return items != NULL && scrubbe_join(pool, items, count, " ", line);
}
