#include "api/columns.h"
#include "api/records.h"
#include "api/terms.h"

#include "gate/json.h"
#include "text/scan.h"

/* How many ignored columns are named, and the most bytes of such a name. */
#define IGNORED_MAX 200
#define COLUMN_MAX  200

/* From here on a double may have lost a digit. */
#define INEXACT 1e15

/* Each returns a new reference; what it cannot translate stays as it is. */
typedef json_t *(*translator_pt)(json_t *value);

/* Where a column's value goes. */
typedef struct {
    const char *name;
    scrubbe_field_type_t type;
    bool yields;      /* to a column that has the field's own name */
    bool is_services; /* a person's row may hold anything there */
} column_t;

typedef struct {
    const char *spelling; /* in lower case, with nothing between its words */
    const char *name;
} alias_t;

typedef struct {
    const scrubbe_record_table_t *table;
    const char *const *other_names; /* besides the table's fields */
    const alias_t *aliases;         /* other systems' names */
    scrubbe_field_set_t unused;
    size_t columns_max; /* which bounds the work on one row */
    const char *too_wide;
    const char *prefix; /* of an ignored column's name */
} layout_t;

#define is_for_keys(layout) ((layout)->table == &scrubbe_key_table)

typedef struct {
    ngx_http_scrubbe_fields_t *row;
    const layout_t *layout;
    scrubbe_standing_t *standing;
    json_t *fields;
    json_t *yielding;
    json_t *ignored;
    bool has_doubtful; /* a column that others may keep from being used */
} translation_t;

static const char *const user_names[] = { "passwordHash", "password", "apiKeys",
                                          "scrubbeFormat", NULL };

static const alias_t user_aliases[] = {
    { "userid", "id" },
    { "emailaddress", "email" },
    { "passworddigest", "passwordHash" },
    { "hashedpassword", "passwordHash" },
    { "encryptedpassword", "passwordHash" },
    { "role", "roles" },
    { "active", "isActive" },
    { "enabled", "isActive" },
    { NULL, NULL },
};

static const char *const key_names[] = { "key", "sha256", "environment",
                                         "expiresInDays", NULL };

static const alias_t key_aliases[] = {
    { "scope", "scopes" },
    { "permissions", "scopes" },
    { "abilities", "scopes" },
    { "validuntil", "expiresAt" },
    { "validto", "expiresAt" },
    { "notafter", "expiresAt" },
    { "enddate", "expiresAt" },
    { "allowedip", "allowedIps" },
    { "allowedipaddresses", "allowedIps" },
    { "allowedcidrs", "allowedIps" },
    { "ipallowlist", "allowedIps" },
    { "ipwhitelist", "allowedIps" },
    { NULL, NULL },
};

static const layout_t layouts[] = {
    [NGX_HTTP_SCRUBBE_USER_COLUMNS] = { &scrubbe_user_table, user_names,
                                        user_aliases, 0, 4096,
                                        "A row may have at most 4096 fields",
                                        "" },
    [NGX_HTTP_SCRUBBE_KEY_COLUMNS] = { &scrubbe_key_table, key_names,
                                       key_aliases,
                                       SCRUBBE_KEY_FIELD(hash)
                                           | SCRUBBE_KEY_FIELD(old_hash)
                                           | SCRUBBE_KEY_FIELD(old_until)
                                           | SCRUBBE_KEY_FIELD(imported_hash),
                                       64, "a key may have at most 64 fields",
                                       "apiKeys." },
};


static json_t *
as_it_is(json_t *value)
{
    return json_incref(value);
}


/* Data frames and spreadsheets write 7 as 7.0. */
static json_t *
as_whole_number(json_t *value)
{
    double number = json_real_value(value);

    return json_is_real(value) && number >= 0 && number < INEXACT
                   && number == (double) (json_int_t) number
               ? json_integer((json_int_t) number)
               : json_incref(value);
}


static json_t *
as_flag(json_t *value)
{
    scrubbe_said_t flag = scrubbe_loose_flag(value);

    return flag != SCRUBBE_UNSAID ? json_boolean(flag == SCRUBBE_YES)
                                  : json_incref(value);
}


/* A list in one string: A,B or PostgreSQL's {A,B}, or JSON kept as text. */
static json_t *
as_list(json_t *value)
{
    ngx_str_t rest = scrubbe_json_string(value);
    json_t *list = json_is_string(value) ? json_array() : json_incref(value);

    while (rest.len > 0) {
        ngx_str_t item = scrubbe_text_cut(&rest, ',');

        while (item.len > 0 && scrubbe_is_one_of(item.data[0], " {[\"")) {
            item = scrubbe_text_skip(item, 1);
        }

        while (item.len > 0
               && scrubbe_is_one_of(item.data[item.len - 1], " }]\"")) {
            item.len--;
        }

        if (item.len > 0) {
            list = scrubbe_json_append(list, scrubbe_json_text(item));
        }
    }

    return list;
}


/* One that is not after the start of 1970 is no time at all. */
static json_t *
as_time(json_t *value)
{
    int64_t ms;

    return scrubbe_loose_time(scrubbe_loose_unwrap(value), &ms)
               ? scrubbe_json_time(ms)
               : json_incref(value);
}


/* A table keeps an object as text. */
static json_t *
as_object(json_t *value)
{
    ngx_str_t text = scrubbe_json_string(value);
    json_t *parsed =
        text.len > 0 ? json_loadb((const char *) text.data, text.len, 0, NULL)
                     : NULL;

    return parsed != NULL ? parsed : json_incref(value);
}


static json_t *
as_limits(json_t *value)
{
    json_t *limits = as_object(value);

    for (void *at = json_object_iter(limits); at != NULL;
         at = json_object_iter_next(limits, at))
    {
        (void) json_object_iter_set_new(
            limits, at, as_whole_number(json_object_iter_value(at)));
    }

    return limits;
}


static translator_pt
translator_for(scrubbe_field_type_t type)
{
    switch (type) {
    case SCRUBBE_TYPE_USER_ID:
        return as_whole_number;
    case SCRUBBE_TYPE_ROLES:
    case SCRUBBE_TYPE_SCOPES:
    case SCRUBBE_TYPE_IP_RANGES:
        return as_list;
    case SCRUBBE_TYPE_LIMITS:
        return as_limits;
    case SCRUBBE_TYPE_META:
        return as_object;
    case SCRUBBE_TYPE_FLAG:
        return as_flag;
    case SCRUBBE_TYPE_TIME:
        return as_time;
    default:
        return as_it_is;
    }
}


static column_t
column_named(const layout_t *layout, ngx_str_t spelling, bool yields)
{
    for (ngx_uint_t i = 0; i < layout->table->count; i++) {
        const scrubbe_field_t *field = &layout->table->fields[i];
        bool is_services = field->uses & SCRUBBE_USE_SERVICE;

        if (((field->uses & SCRUBBE_USE_IMPORT) || is_services)
            && !(layout->unused & scrubbe_field_bit(i))
            && scrubbe_text_equal_nocase(spelling,
                                         scrubbe_text_of(field->json_name)))
        {
            return (column_t){ field->json_name, field->type, yields,
                               is_services };
        }
    }

    for (const char *const *name = layout->other_names; *name != NULL; name++) {
        if (scrubbe_text_equal_nocase(spelling, scrubbe_text_of(*name))) {
            return (column_t){ *name, SCRUBBE_TYPE_INTERNAL, yields, false };
        }
    }

    return (column_t){ .name = NULL };
}


/* It has no name where the column is not one of the record's fields. */
static column_t
find_column(const layout_t *layout, ngx_str_t spelling)
{
    column_t column = column_named(layout, spelling, false);

    /* A key must not outlive its expiry, however that is spelled. */
    if (column.name == NULL && is_for_keys(layout)
        && scrubbe_text_contains(spelling, scrubbe_literal("expir"))
        && !scrubbe_text_ends_with(spelling, scrubbe_literal("expired")))
    {
        return column_named(layout, scrubbe_literal("expiresAt"), false);
    }

    for (const alias_t *alias = layout->aliases; alias->name != NULL; alias++) {
        if (scrubbe_text_equal(spelling, scrubbe_text_of(alias->spelling))) {
            return column_named(layout, scrubbe_text_of(alias->name), true);
        }
    }

    return column;
}


/*
 * A name that cannot be listed, for lack of memory or of room, is left out. One
 * that is of no use with any value is marked, so that later rows skip it.
 */
static void
note_ignored(const translation_t *translation, const char *name,
             bool is_unrelated)
{
    u_char listed[COLUMN_MAX + sizeof("apiKeys.")];

    if (json_object_size(translation->ignored) < IGNORED_MAX
        && strlen(name) <= COLUMN_MAX)
    {
        (void) ngx_sprintf(listed, "%s%s%Z", translation->layout->prefix, name);
        (void) json_object_set_nocheck(
            translation->ignored, (const char *) listed,
            json_boolean(is_unrelated && !is_for_keys(translation->layout)));
    }
}


/* Other systems have limits and meta of their own. An export's are ours. */
static bool
is_foreign(const translation_t *translation, const column_t *column,
           const json_t *value)
{
    return (column->type == SCRUBBE_TYPE_LIMITS
            || column->type == SCRUBBE_TYPE_META)
           && ngx_http_scrubbe_members_problem(column->type, value) != NULL
           && json_object_get(translation->row->object, "scrubbeFormat")
                  == NULL;
}


static bool
add_field(translation_t *translation, const char *name, const column_t *column,
          json_t *value)
{
    json_t *fields =
        column->yields ? translation->yielding : translation->fields;
    const json_t *earlier = json_object_get(fields, column->name);

    translation->has_doubtful |= column->yields || column->is_services;

    if (json_is_null(value) || (earlier != NULL && column->is_services)) {
        return true;
    }

    value = translator_for(column->type)(value);

    if (is_foreign(translation, column, value)) {
        if (!json_is_string(value) || json_string_length(value) > 0) {
            note_ignored(translation, name, false);
        }

        json_decref(value);
        return true;
    }

    if (earlier != NULL && !json_equal(earlier, value)) {
        ngx_http_scrubbe_add_problem(translation->row, column->name,
                                     "is given under two names that disagree");
    }

    return json_object_set_new_nocheck(fields, column->name, value) == 0;
}


/* Users with an unknown status have always been taken; no such key has. */
static void
add_standing(const translation_t *translation, const char *name,
             ngx_str_t spelling, const json_t *value)
{
    scrubbe_column_result_t result = scrubbe_standing_add(
        translation->standing, spelling, value, scrubbe_store_now());

    if (result == SCRUBBE_COLUMN_UNCLEAR) {
        ngx_http_scrubbe_add_problem(
            translation->row, name,
            "must be true, false or a time such as 2031-01-31T12:00:00Z");

    } else if (result == SCRUBBE_COLUMN_UNKNOWN_STATUS
               && is_for_keys(translation->layout))
    {
        ngx_http_scrubbe_add_problem(translation->row, name,
                                     "must be active, suspended or revoked");

    } else if (result != SCRUBBE_COLUMN_READ) {
        note_ignored(translation, name, result == SCRUBBE_COLUMN_UNRELATED);
    }
}


/* Before the fields that yield are merged with the others. */
static void
note_overruled(const translation_t *translation, json_t *given)
{
    const json_t *fields = translation->fields;
    bool is_person = json_string_length(json_object_get(fields, "email")) > 0
                     || json_object_get(translation->yielding, "email") != NULL;
    u_char letters[SCRUBBE_SPELLING_MAX];

    for (void *at = json_object_iter(given); at != NULL;
         at = json_object_iter_next(given, at))
    {
        const char *name = json_object_iter_key(at);
        column_t column =
            find_column(translation->layout,
                        scrubbe_spelling(scrubbe_text_of(name), letters));

        if ((column.yields && json_object_get(fields, column.name) != NULL)
            || (column.is_services && is_person))
        {
            note_ignored(translation, name, false);
        }
    }
}


bool
ngx_http_scrubbe_translate_columns(ngx_http_scrubbe_fields_t *row,
                                   ngx_http_scrubbe_columns_t kind,
                                   scrubbe_standing_t *standing,
                                   json_t *ignored)
{
    json_t *given = (json_t *) row->object;
    translation_t translation = {
        .row = row,
        .layout = &layouts[kind],
        .standing = standing,
        .fields = ngx_http_scrubbe_json_keep(row->pool, json_object()),
        .yielding = json_object(),
        .ignored = ignored,
    };
    u_char letters[SCRUBBE_SPELLING_MAX];
    bool added = true;

    if (json_object_size(given) > translation.layout->columns_max) {
        ngx_http_scrubbe_add_problem(row, NULL, translation.layout->too_wide);
        json_decref(translation.yielding);
        return true;
    }

    for (void *at = json_object_iter(given); added && at != NULL;
         at = json_object_iter_next(given, at))
    {
        const char *name = json_object_iter_key(at);
        ngx_str_t spelling;
        column_t column;

        if (kind == NGX_HTTP_SCRUBBE_USER_COLUMNS
            && json_is_true(json_object_get(ignored, name)))
        {
            continue;
        }

        spelling = scrubbe_spelling(scrubbe_text_of(name), letters);
        column = find_column(translation.layout, spelling);

        if (column.name != NULL) {
            added = add_field(&translation, name, &column,
                              json_object_iter_value(at));
        } else {
            add_standing(&translation, name, spelling,
                         json_object_iter_value(at));
        }
    }

    if (translation.has_doubtful) {
        note_overruled(&translation, given);
    }

    added =
        added
        && json_object_update_missing(translation.fields, translation.yielding)
               == 0;
    json_decref(translation.yielding);
    row->object = translation.fields;

    return added;
}
