#include "api/terms.h"

#include "text/ip_ranges.h"
#include "text/members.h"

#define TEXT_OF SCRUBBE_TEXT_OF

#define META_NAME_MAX     64
#define LIFETIME_DAYS_MAX 36500

/* As long as an IPv6 address with an IPv4 ending and a prefix length. */
#define RANGE_MAX (INET6_ADDRSTRLEN + sizeof("/128"))

static const char no_memory[] = "could not be read for lack of memory";


static const char *
limits_problem(json_t *object)
{
    size_t count = 0;
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value)
    {
        if (!ngx_http_scrubbe_is_group_name(scrubbe_text_of(name))) {
            return "must have the names of limit groups, none with a dot";
        }

        if (!json_is_null(value)
            && (!json_is_integer(value) || json_integer_value(value) < 0
                || json_integer_value(value) > SCRUBBE_LIMIT_MAX))
        {
            return "must give each group null or a whole number from 0 "
                   "to " TEXT_OF(SCRUBBE_LIMIT_MAX);
        }

        count += !json_is_null(value);
    }

    return count > SCRUBBE_OVERRIDES_MAX
               ? "may name at most " TEXT_OF(SCRUBBE_OVERRIDES_MAX) " groups"
               : NULL;
}


static const char *
meta_problem(json_t *object)
{
    size_t count = 0, size = 0;
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value)
    {
        ngx_str_t text = scrubbe_text_of(name);

        if (text.len == 0 || text.len > META_NAME_MAX
            || scrubbe_text_has_control(text)) {
            return "must have names of one line and 1 to " TEXT_OF(
                META_NAME_MAX) " bytes";
        }

        if (json_is_null(value)) {
            continue;
        }

        if (!json_is_string(value)
            || strlen(json_string_value(value)) != json_string_length(value))
        {
            return "must give each name null or text, so put a number in "
                   "quotes";
        }

        count++;
        size += text.len + json_string_length(value);
    }

    if (count > SCRUBBE_META_NAMES_MAX) {
        return "may have at most " TEXT_OF(SCRUBBE_META_NAMES_MAX) " names";
    }

    return size > SCRUBBE_META_SIZE_MAX ? "may have at most " TEXT_OF(
               SCRUBBE_META_SIZE_MAX) " bytes of names and values"
                                        : NULL;
}


const char *
ngx_http_scrubbe_members_problem(scrubbe_field_type_t type, const json_t *value)
{
    if (!json_is_object(value)) {
        return type == SCRUBBE_TYPE_LIMITS
                   ? "must be an object such as {\"global\": 5000}"
                   : "must be an object such as {\"plan\": \"pro\"}";
    }

    return type == SCRUBBE_TYPE_LIMITS ? limits_problem((json_t *) value)
                                       : meta_problem((json_t *) value);
}


/* For a field that is absent or null. */
static bool
read_emptying(const ngx_http_scrubbe_fields_t *fields, const char *name,
              bool is_change, ngx_str_t *text)
{
    if (!is_change || json_object_get(fields->object, name) == NULL) {
        return false;
    }

    *text = scrubbe_literal("");

    return true;
}


/* A new reference, or NULL. */
static json_t *
without_nulls(json_t *object)
{
    json_t *kept = json_copy(object);
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value)
    {
        if (json_is_null(value)) {
            (void) json_object_del(kept, name);
        }
    }

    return kept;
}


static bool
write_members(ngx_pool_t *pool, json_t *object, bool keeps_nulls,
              ngx_str_t *members)
{
    json_t *kept = keeps_nulls ? json_incref(object) : without_nulls(object);
    char *text = scrubbe_members_write(kept);

    members->data = NULL;

    if (text != NULL) {
        *members = scrubbe_text_of(text);
        members->data = ngx_pstrdup(pool, members);
    }

    free(text);
    json_decref(kept);

    return members->data != NULL;
}


bool
ngx_http_scrubbe_read_members(ngx_http_scrubbe_fields_t *fields,
                              const scrubbe_field_t *field, bool is_change,
                              ngx_str_t *members)
{
    const char *name = field->json_name;
    const json_t *value =
        ngx_http_scrubbe_field(fields, name, SCRUBBE_OPTIONAL);
    const char *problem;
    ngx_str_t text;

    if (value == NULL) {
        return read_emptying(fields, name, is_change, members);
    }

    problem = ngx_http_scrubbe_members_problem(field->type, value);

    if (problem != NULL
        || !write_members(fields->pool, (json_t *) value, is_change, &text))
    {
        ngx_http_scrubbe_add_problem(fields, name,
                                     problem != NULL ? problem : no_memory);
        return false;
    }

    *members = text;

    /* As a patch, {} changes nothing. */
    return text.len > 0;
}


static void
refuse_range(ngx_http_scrubbe_fields_t *fields, const char *name, size_t index)
{
    u_char problem[128];

    (void) ngx_sprintf(problem,
                       "must list IP addresses or ranges such as "
                       "192.0.2.0/24, and entry %uz is neither%Z",
                       index + 1);
    ngx_http_scrubbe_add_problem(fields, name, (const char *) problem);
}


bool
ngx_http_scrubbe_read_ip_ranges(ngx_http_scrubbe_fields_t *fields,
                                const char *name, bool is_change,
                                ngx_str_t *ranges)
{
    const json_t *value =
        ngx_http_scrubbe_field(fields, name, SCRUBBE_OPTIONAL);
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    u_char *start, *p;

    if (value == NULL) {
        return read_emptying(fields, name, is_change, ranges);
    }

    if (count > SCRUBBE_IP_RANGES_MAX) {
        ngx_http_scrubbe_add_problem(
            fields, name,
            "may have at most " TEXT_OF(SCRUBBE_IP_RANGES_MAX) " entries");
        return false;
    }

    p = start = ngx_pnalloc(fields->pool,
                            count * (RANGE_MAX + SCRUBBE_IP_PATTERN_MAX + 2));
    if (start == NULL) {
        ngx_http_scrubbe_add_problem(fields, name, no_memory);
        return false;
    }

    for (size_t i = 0; i < count; i++) {
        ngx_str_t range = scrubbe_text_trim(scrubbe_json_string(
            json_is_array(value) ? json_array_get(value, i) : value));
        u_char pattern[SCRUBBE_IP_PATTERN_MAX];
        size_t len = scrubbe_ip_pattern(range, pattern);

        if (len == 0) {
            refuse_range(fields, name, i);
            return false;
        }

        p = ngx_sprintf(p, "%s%V=%*s", i > 0 ? " " : "", &range, len, pattern);
    }

    *ranges = scrubbe_text(start, p - start);

    return true;
}


json_t *
ngx_http_scrubbe_ip_ranges_json(ngx_str_t ranges)
{
    json_t *list = json_array();
    ngx_str_t entry;

    while (scrubbe_text_next_word(&ranges, &entry)) {
        list = scrubbe_json_append(
            list, scrubbe_json_text(scrubbe_text_cut(&entry, '=')));
    }

    return list;
}


void
ngx_http_scrubbe_read_lifetime(ngx_http_scrubbe_fields_t *fields,
                               scrubbe_key_t *key)
{
    const json_t *value =
        ngx_http_scrubbe_field(fields, "expiresInDays", SCRUBBE_OPTIONAL);
    json_int_t days = json_integer_value(value);

    if (days >= 1 && days <= LIFETIME_DAYS_MAX) {
        key->expires = key->created + days * SCRUBBE_DAY_MS;

    } else if (value != NULL) {
        ngx_http_scrubbe_add_problem(
            fields, "expiresInDays",
            "must be a whole number from 1 to " TEXT_OF(LIFETIME_DAYS_MAX));
    }
}


void
ngx_http_scrubbe_refuse_unknown_groups(ngx_http_scrubbe_fields_t *fields,
                                       const ngx_http_scrubbe_groups_t *groups,
                                       ngx_str_t limits)
{
    u_char problem[128 + SCRUBBE_GROUP_NAME_MAX];
    scrubbe_member_t member;

    while (scrubbe_next_member(&limits, &member)) {
        if (ngx_http_scrubbe_find_group(groups, member.name) == NULL
            && !scrubbe_text_equal(member.value, scrubbe_literal("null")))
        {
            (void) ngx_sprintf(problem,
                               "names the group %V, which no "
                               "scrubbe_limit_group declares%Z",
                               &member.name);
            ngx_http_scrubbe_add_problem(fields, "limits",
                                         (const char *) problem);
            return;
        }
    }
}
