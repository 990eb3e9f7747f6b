#include "auth/claims.h"

#include "text/scan.h"


/* Takes the longest name that is all of the path, or all before a dot. */
static const json_t *
follow_one_name(const json_t *object, ngx_str_t *path)
{
    json_t *members = (json_t *) object;
    const json_t *found = NULL;
    size_t found_len = 0;

    for (void *at = json_object_iter(members); at != NULL;
         at = json_object_iter_next(members, at))
    {
        ngx_str_t name = scrubbe_text_of(json_object_iter_key(at));

        if (name.len > found_len && scrubbe_text_starts_with(*path, name)
            && (name.len == path->len || path->data[name.len] == '.'))
        {
            found = json_object_iter_value(at);
            found_len = name.len;
        }
    }

    *path = scrubbe_text_skip(*path, found_len + 1);

    return found;
}


const json_t *
scrubbe_claim_find(const json_t *payload, ngx_str_t path)
{
    const json_t *value = path.len > 0 ? payload : NULL;

    while (value != NULL && path.len > 0 && !scrubbe_json_is_unreadable(value))
    {
        value = follow_one_name(value, &path);
    }

    return value;
}


static const json_t *
find_member(json_t *object, ngx_str_t written)
{
    const json_t *similar = NULL;
    const json_t *value;
    const char *name;

    json_object_foreach(object, name, value)
    {
        if (scrubbe_text_equal(written, scrubbe_text_of(name))) {
            return value;
        }

        if (similar == NULL
            && scrubbe_variable_spells(written, scrubbe_text_of(name))) {
            similar = value;
        }
    }

    return similar;
}


/* Each member is entered in one of the two passes, so the time is linear. */
static const json_t *
find_nested(json_t *object, ngx_str_t written, bool exactly)
{
    const json_t *value;
    const char *key;

    json_object_foreach(object, key, value)
    {
        ngx_str_t name = scrubbe_text_of(key);
        ngx_str_t start = scrubbe_text(written.data, name.len);
        const json_t *found;

        if (name.len >= written.len || written.data[name.len] != '_'
            || !scrubbe_variable_spells(start, name)
            || scrubbe_text_equal(start, name) != exactly)
        {
            continue;
        }

        found = scrubbe_claim_of_variable(
            value, scrubbe_text_skip(written, name.len + 1));

        if (found != NULL) {
            return found;
        }
    }

    return NULL;
}


const json_t *
scrubbe_claim_of_variable(const json_t *payload, ngx_str_t name)
{
    json_t *object = (json_t *) payload;
    const json_t *found;

    if (scrubbe_json_is_unreadable(payload)) {
        return payload;
    }

    found = find_member(object, name);

    if (found == NULL) {
        found = find_nested(object, name, true);
    }

    return found != NULL ? found : find_nested(object, name, false);
}


static bool
text_matches(ngx_str_t text, ngx_str_t value)
{
    return scrubbe_text_ends_with(value, scrubbe_literal("*"))
               ? scrubbe_text_starts_with(
                   text, scrubbe_text(value.data, value.len - 1))
               : scrubbe_text_equal(text, value);
}


/* A fraction has many spellings, so it is compared as a number. */
static bool
real_matches(const json_t *real, ngx_str_t value)
{
    json_t *number =
        json_loadb((const char *) value.data, value.len,
                   JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    bool equal = json_equal(real, number);

    json_decref(number);

    return equal || scrubbe_text_equal(value, scrubbe_literal("*"));
}


static bool
item_matches(const json_t *item, ngx_str_t value)
{
    char digits[NGX_INT64_LEN + 1];

    if (json_is_integer(item)) {
        (void) snprintf(digits, sizeof(digits), "%" JSON_INTEGER_FORMAT,
                        json_integer_value(item));
        return text_matches(scrubbe_text_of(digits), value);
    }

    if (json_is_boolean(item)) {
        return text_matches(
            scrubbe_text_of(json_is_true(item) ? "true" : "false"), value);
    }

    if (json_is_real(item)) {
        return real_matches(item, value);
    }

    return json_is_string(item) && !scrubbe_json_is_unreadable(item)
           && text_matches(scrubbe_json_string(item), value);
}


bool
scrubbe_claim_has_value(const json_t *claim, ngx_str_t value)
{
    for (size_t i = 0; i < json_array_size(claim); i++) {
        if (item_matches(json_array_get(claim, i), value)) {
            return true;
        }
    }

    return item_matches(claim, value);
}
