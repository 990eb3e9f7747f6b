#include "gate/json.h"

#include "text/join.h"

/* Most answers fit, and are then written only once. */
#define FIRST_DUMP_SIZE 256


json_t *
ngx_http_scrubbe_json_answer(bool success, ngx_str_t message, const char *name,
                             json_t *extra)
{
    json_t *answer = json_pack("{sb so}", "success", success, "message",
                               scrubbe_json_text(message));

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


static bool
item_to_line(ngx_pool_t *pool, const json_t *value, ngx_str_t *line)
{
    *line = scrubbe_json_string(value);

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
