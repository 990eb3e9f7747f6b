/* A row's apiKeys: those of an export, and existing keys of another system. */

#include "api/columns.h"
#include "api/import_row.h"
#include "api/keys.h"
#include "api/terms.h"

#include "auth/scopes.h"
#include "text/word_set.h"

#define TERMS                                                                  \
    (SCRUBBE_KEY_FIELD(allowed_ips) | SCRUBBE_KEY_FIELD(ips_by_admin)          \
     | SCRUBBE_KEY_FIELD(limits) | SCRUBBE_KEY_FIELD(meta))

static bool read_entry(ngx_http_scrubbe_fields_t *fields, size_t index,
                       json_t *ignored, ngx_http_scrubbe_import_row_t *row);
static bool read_existing_key(ngx_http_scrubbe_fields_t *fields,
                              json_t *ignored,
                              ngx_http_scrubbe_existing_key_t *existing);
static void read_exported_key(ngx_http_scrubbe_fields_t *fields,
                              const scrubbe_handle_t *owner,
                              scrubbe_key_t *key);
static void read_key_fields(ngx_http_scrubbe_fields_t *fields,
                            scrubbe_field_set_t among, scrubbe_key_t *key);
static bool refuse_repeats(ngx_http_scrubbe_fields_t *fields,
                           const ngx_http_scrubbe_import_row_t *row);


static bool
has_member(json_t *entry, const char *name)
{
    for (void *at = json_object_iter(entry); at != NULL;
         at = json_object_iter_next(entry, at))
    {
        if (scrubbe_text_equal_nocase(scrubbe_text_of(json_object_iter_key(at)),
                                      scrubbe_text_of(name))
            && !json_is_null(json_object_iter_value(at)))
        {
            return true;
        }
    }

    return false;
}


static bool
is_existing_key(const json_t *entry)
{
    json_t *object = (json_t *) entry;

    return !(has_member(object, "id") && has_member(object, "hash"))
           && (has_member(object, "key") || has_member(object, "sha256"));
}


bool
ngx_http_scrubbe_has_existing_key(ngx_http_scrubbe_fields_t *fields)
{
    const json_t *list = json_object_get(fields->object, "apiKeys");

    for (size_t i = 0; i < json_array_size(list); i++) {
        if (is_existing_key(json_array_get(list, i))) {
            return true;
        }
    }

    return false;
}


bool
ngx_http_scrubbe_read_row_keys(ngx_http_scrubbe_fields_t *fields,
                               ngx_http_scrubbe_row_reader_t reader,
                               ngx_http_scrubbe_import_row_t *row)
{
    const json_t *list =
        ngx_http_scrubbe_field(fields, "apiKeys", SCRUBBE_OPTIONAL);
    scrubbe_user_t *user = &row->account.user;
    size_t count = json_array_size(list);

    if (list != NULL && (!json_is_array(list) || count > reader.max_keys)) {
        ngx_http_scrubbe_add_problem(
            fields, "apiKeys",
            "must be a list of at most scrubbe_max_keys keys");
    }

    if (count == 0 || fields->wrong) {
        return true;
    }

    /* The arrays never grow, so a key may point into its own entry. */
    if (!scrubbe_handle_of(user->id, &user->handle)
        || ngx_array_init(&row->account.keys, fields->pool, count,
                          sizeof(scrubbe_key_t))
               != NGX_OK
        || (ngx_http_scrubbe_has_existing_key(fields)
            && ngx_array_init(&row->existing_keys, fields->pool, count,
                              sizeof(ngx_http_scrubbe_existing_key_t))
                   != NGX_OK))
    {
        return false;
    }

    for (size_t i = 0; i < count && !fields->wrong; i++) {
        ngx_http_scrubbe_fields_t entry = { .object = json_array_get(list, i),
                                            .pool = fields->pool };

        if (!read_entry(&entry, i, reader.ignored, row)) {
            return false;
        }

        if (entry.wrong) {
            ngx_http_scrubbe_add_key_problem(fields, i, entry.message);
        }
    }

    return fields->wrong || refuse_repeats(fields, row);
}


static bool
read_entry(ngx_http_scrubbe_fields_t *fields, size_t index, json_t *ignored,
           ngx_http_scrubbe_import_row_t *row)
{
    ngx_http_scrubbe_existing_key_t *existing;

    if (!is_existing_key(fields->object)) {
        read_exported_key(fields, &row->account.user.handle,
                          ngx_array_push(&row->account.keys));
        return true;
    }

    existing = ngx_array_push(&row->existing_keys);
    *existing = (ngx_http_scrubbe_existing_key_t){ .index = index };

    return read_existing_key(fields, ignored, existing);
}


static bool
read_existing_key(ngx_http_scrubbe_fields_t *fields, json_t *ignored,
                  ngx_http_scrubbe_existing_key_t *existing)
{
    scrubbe_key_t *key = &existing->key;
    scrubbe_standing_t standing = { .blocked = false };

    if (!ngx_http_scrubbe_translate_columns(
            fields, NGX_HTTP_SCRUBBE_KEY_COLUMNS, &standing, ignored))
    {
        return false;
    }

    (void) ngx_http_scrubbe_read_existing_key(fields, &existing->hash,
                                              &existing->id_in_text);

    *key = (scrubbe_key_t){
        .hash = scrubbe_key_hash_text(&existing->hash),
        .imported_hash = scrubbe_key_hash_text(&existing->hash),
        .environment = SCRUBBE_DEVELOPMENT,
        .ips_by_admin = true,
        .created = scrubbe_store_now(),
        .state = standing.ended ? SCRUBBE_KEY_REVOKED
                 : standing.blocked || !scrubbe_standing_is_verified(&standing)
                     ? SCRUBBE_KEY_SUSPENDED
                     : SCRUBBE_KEY_ACTIVE,
    };

    (void) ngx_http_scrubbe_read_record(fields, &scrubbe_key_table,
                                        SCRUBBE_USE_CREATE,
                                        SCRUBBE_KEY_FIELD(environment), key);
    (void) ngx_http_scrubbe_read_scopes(fields, "scopes", SCRUBBE_OPTIONAL,
                                        &key->scopes);
    read_key_fields(fields,
                    SCRUBBE_KEY_FIELD(name) | SCRUBBE_KEY_FIELD(expires)
                        | SCRUBBE_KEY_FIELD(used) | SCRUBBE_KEY_FIELD(created)
                        | TERMS,
                    key);

    if (key->expires == 0) {
        ngx_http_scrubbe_read_lifetime(fields, key);
    }

    if (key->name.len == 0) {
        key->name = scrubbe_literal("Imported key");
    }

    if (key->scopes.len == 0) {
        key->scopes = scrubbe_literal(SCRUBBE_OWNERS_SCOPES);
    }

    return true;
}


static void
read_exported_key(ngx_http_scrubbe_fields_t *fields,
                  const scrubbe_handle_t *owner, scrubbe_key_t *key)
{
    ngx_str_t word;

    *key = (scrubbe_key_t){ .created = scrubbe_store_now() };

    if (ngx_http_scrubbe_read_string(fields, "id", SCRUBBE_REQUIRED, &word)
        && !scrubbe_key_id_parse_of(owner, word, &key->id))
    {
        ngx_http_scrubbe_add_problem(
            fields, "id",
            "must be that of a key exported with this user's id; give any "
            "other key as key or sha256");
    }

    if (ngx_http_scrubbe_read_string(fields, "environment", SCRUBBE_REQUIRED,
                                     &word)
        && !scrubbe_environment_parse(word, &key->environment))
    {
        ngx_http_scrubbe_add_problem(fields, "environment", "is unknown");
    }

    if (ngx_http_scrubbe_read_string(fields, "state", SCRUBBE_REQUIRED, &word))
    {
        key->state = scrubbe_key_state_of(word);

        if (!scrubbe_text_equal(word, scrubbe_key_state_name(key->state))) {
            ngx_http_scrubbe_add_problem(
                fields, "state", "must be active, suspended or revoked");
        }
    }

    read_key_fields(fields, SCRUBBE_ALL_FIELDS, key);

    /* In format 1, a key with no scopes has none. */
    if (key->imported_hash.len > 0 && key->scopes.len == 0) {
        key->scopes = scrubbe_literal(SCRUBBE_OWNERS_SCOPES);
    }
}


/* In the store, 0 stands for no time at all. */
static void
read_key_fields(ngx_http_scrubbe_fields_t *fields, scrubbe_field_set_t among,
                scrubbe_key_t *key)
{
    for (ngx_uint_t row = 0; row < scrubbe_key_table.count; row++) {
        const scrubbe_field_t *field = &scrubbe_key_table.fields[row];

        if (ngx_http_scrubbe_read_record(fields, &scrubbe_key_table,
                                         SCRUBBE_USE_IMPORT,
                                         among & scrubbe_field_bit(row), key)
            && field->type == SCRUBBE_TYPE_TIME
            && *(const int64_t *) scrubbe_field_in(key, field) <= 0)
        {
            ngx_http_scrubbe_add_problem(fields, field->json_name,
                                         "must be after 1970");
        }
    }

    key->ips_by_admin = key->ips_by_admin && key->allowed_ips.len > 0;
}


ngx_str_t
ngx_http_scrubbe_row_key_hash(const ngx_http_scrubbe_import_row_t *row,
                              ngx_uint_t number)
{
    const scrubbe_key_t *exported = row->account.keys.elts;
    const ngx_http_scrubbe_existing_key_t *existing = row->existing_keys.elts;
    ngx_uint_t count = row->account.keys.nelts;

    return number < count ? exported[number].imported_hash
                          : existing[number - count].key.imported_hash;
}


/* Of two entries for one key, the one that revokes it could be lost. */
static bool
refuse_repeats(ngx_http_scrubbe_fields_t *fields,
               const ngx_http_scrubbe_import_row_t *row)
{
    scrubbe_word_set_t seen;
    bool added = true;

    scrubbe_word_set_init(&seen);

    for (ngx_uint_t i = 0;
         added && !fields->wrong && i < ngx_http_scrubbe_row_key_count(row);
         i++)
    {
        ngx_str_t hash = ngx_http_scrubbe_row_key_hash(row, i);

        if (hash.len > 0 && scrubbe_word_set_has(&seen, hash)) {
            ngx_http_scrubbe_add_problem(fields, "apiKeys",
                                         "has one imported key twice");
        }

        added = hash.len == 0 || scrubbe_word_set_add(&seen, hash);
    }

    scrubbe_word_set_free(&seen);

    return added;
}


void
ngx_http_scrubbe_add_key_problem(ngx_http_scrubbe_fields_t *fields,
                                 size_t index, ngx_str_t problem)
{
    u_char line[NGX_MAX_ERROR_STR] = "";

    (void) ngx_snprintf(line, sizeof(line) - 1, "apiKeys[%uz]: %V", index,
                        &problem);
    ngx_http_scrubbe_add_problem(fields, NULL, (const char *) line);
}
