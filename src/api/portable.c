#include "api/portable.h"
#include "api/columns.h"
#include "api/records.h"
#include "api/users.h"

#include "auth/password.h"
#include "text/json.h"
#include "text/scan.h"

#define text scrubbe_json_text
#define when scrubbe_json_time


static json_t *
text_or_null(ngx_str_t value)
{
    return value.len > 0 ? text(value) : json_null();
}


json_t *
ngx_http_scrubbe_portable_key(const scrubbe_key_t *key)
{
    /* clang-format off */
    return json_pack("{so so so so so so so so so so so}",
                     "id", text(scrubbe_key_id_text(&key->id)),
                     "name", text(key->name),
                     "environment",
                         text(scrubbe_environment_name(key->environment)),
                     "scopes", scrubbe_json_words(key->scopes),
                     "state", text(scrubbe_key_state_name(key->state)),
                     "hash", text(key->hash),
                     "oldHash", text_or_null(key->old_hash),
                     "oldHashUntil", when(key->old_until),
                     "expiresAt", when(key->expires),
                     "lastUsedAt", when(key->used),
                     "createdAt", when(key->created));
    /* clang-format on */
}


json_t *
ngx_http_scrubbe_portable_user(const scrubbe_user_t *user)
{
    return scrubbe_json_with(
        ngx_http_scrubbe_whole_user_json(user),
        json_pack("{so}", "passwordHash", text_or_null(user->password_hash)));
}


/* In the store, 0 stands for no time at all. */
static void
read_key_time(ngx_http_scrubbe_fields_t *fields, const char *name, int64_t *ms)
{
    if (ngx_http_scrubbe_read_time(fields, name, ms) && *ms <= 0) {
        ngx_http_scrubbe_add_problem(fields, name, "must be after 1970");
    }
}


static void
read_key_hash(ngx_http_scrubbe_fields_t *fields, const char *name,
              ngx_http_scrubbe_need_t need, ngx_str_t *hash)
{
    if (ngx_http_scrubbe_read_string(fields, name, need, hash)
        && (hash->len != SCRUBBE_KEY_HASH_LEN
            || !scrubbe_text_is_alphanumeric(*hash, "-_")))
    {
        ngx_http_scrubbe_add_problem(fields, name,
                                     "must be a SHA-256 in base64url");
    }
}


static void
read_key(ngx_http_scrubbe_fields_t *fields, const scrubbe_handle_t *owner,
         scrubbe_key_t *key)
{
    ngx_str_t word;

    *key = (scrubbe_key_t){ .created = scrubbe_store_now(),
                            .name = ngx_string(""),
                            .old_hash = ngx_string("") };

    if (ngx_http_scrubbe_read_string(fields, "id", SCRUBBE_REQUIRED, &word)
        && (!scrubbe_key_id_parse(word, &key->id)
            || ngx_memcmp(&key->id.owner, owner, sizeof(*owner)) != 0))
    {
        ngx_http_scrubbe_add_problem(
            fields, "id", "must be that of a key exported with this user's id");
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

    (void) ngx_http_scrubbe_read_name(fields, "name", SCRUBBE_OPTIONAL,
                                      &key->name);
    (void) ngx_http_scrubbe_read_scopes(fields, "scopes", SCRUBBE_REQUIRED,
                                        &key->scopes);
    read_key_hash(fields, "hash", SCRUBBE_REQUIRED, &key->hash);
    read_key_hash(fields, "oldHash", SCRUBBE_OPTIONAL, &key->old_hash);
    read_key_time(fields, "oldHashUntil", &key->old_until);
    read_key_time(fields, "expiresAt", &key->expires);
    read_key_time(fields, "lastUsedAt", &key->used);
    read_key_time(fields, "createdAt", &key->created);
}


static void
add_key_problem(ngx_http_scrubbe_fields_t *row, size_t index, ngx_str_t problem)
{
    u_char line[NGX_MAX_ERROR_STR] = "";

    (void) ngx_snprintf(line, sizeof(line) - 1, "apiKeys[%uz]: %V", index,
                        &problem);
    ngx_http_scrubbe_add_problem(row, NULL, (const char *) line);
}


static bool
read_keys(ngx_http_scrubbe_fields_t *row, ngx_uint_t max_keys,
          scrubbe_account_t *account)
{
    const json_t *list =
        ngx_http_scrubbe_field(row, "apiKeys", SCRUBBE_OPTIONAL);
    size_t count = json_array_size(list);
    scrubbe_handle_t owner;

    if (list != NULL && (!json_is_array(list) || count > max_keys)) {
        ngx_http_scrubbe_add_problem(
            row, "apiKeys", "must be a list of at most scrubbe_max_keys keys");
    }

    if (count == 0 || row->wrong) {
        return true;
    }

    if (!scrubbe_handle_of(account->user.id, &owner)
        || ngx_array_init(&account->keys, row->pool, count,
                          sizeof(scrubbe_key_t))
               != NGX_OK)
    {
        return false;
    }

    for (size_t i = 0; i < count && !row->wrong; i++) {
        ngx_http_scrubbe_fields_t fields = { .object = json_array_get(list, i),
                                             .pool = row->pool };

        read_key(&fields, &owner, ngx_array_push(&account->keys));

        if (fields.wrong) {
            add_key_problem(row, i, fields.message);
        }
    }

    return true;
}


static ngx_str_t
read_trimmed(ngx_http_scrubbe_fields_t *row, const char *name)
{
    ngx_str_t value = scrubbe_literal("");

    (void) ngx_http_scrubbe_read_string(row, name, SCRUBBE_OPTIONAL, &value);

    return scrubbe_text_trim(value);
}


/* Many tables keep the hash in a column named password. */
static void
read_password_hash(ngx_http_scrubbe_fields_t *row, ngx_str_t *hash)
{
    const char *name = "passwordHash";
    const char *problem;

    *hash = read_trimmed(row, name);

    if (hash->len == 0) {
        name = "password";
        *hash = read_trimmed(row, name);
    }

    problem = hash->len > 0 ? scrubbe_password_hash_problem(*hash) : NULL;

    if (problem != NULL) {
        ngx_http_scrubbe_add_problem(row, name, problem);
    }
}


static void
read_user(ngx_http_scrubbe_fields_t *row, scrubbe_user_t *user)
{
    int64_t created;

    ngx_http_scrubbe_read_new_user(row, user);
    read_password_hash(row, &user->password_hash);

    if (ngx_http_scrubbe_read_time(row, "createdAt", &created) && created > 0) {
        user->created = created;
    }
}


/* Why an object that has no email is something other than a user, or NULL. */
static const char *
other_meaning(json_t *object)
{
    if (json_is_false(json_object_get(object, "success"))) {
        return "The export failed here, so the file is incomplete: export "
               "again";
    }

    for (void *at = json_object_iter(object); at != NULL;
         at = json_object_iter_next(object, at))
    {
        const json_t *value = json_object_iter_value(at);

        if (json_is_array(value)) {
            value = json_array_get(value, 0);
        }

        if (json_object_get(value, "email") != NULL) {
            return "email is required; if this is an object around the "
                   "users, send them alone";
        }
    }

    return NULL;
}


bool
ngx_http_scrubbe_read_portable(ngx_http_scrubbe_fields_t *row,
                               ngx_uint_t max_keys, scrubbe_account_t *account)
{
    json_t *given = (json_t *) row->object;
    const json_t *format;
    const char *problem = NULL;

    if (!ngx_http_scrubbe_translate_columns(row)) {
        return false;
    }

    format = ngx_http_scrubbe_field(row, "scrubbeFormat", SCRUBBE_OPTIONAL);

    if (format != NULL
        && json_number_value(format) != NGX_HTTP_SCRUBBE_EXPORT_FORMAT)
    {
        problem = "scrubbeFormat is not one that this release reads: upgrade "
                  "the module";

    } else if (ngx_http_scrubbe_field(row, "email", SCRUBBE_OPTIONAL) == NULL) {
        problem = other_meaning(given);
    }

    if (problem != NULL) {
        ngx_http_scrubbe_add_problem(row, NULL, problem);
        return true;
    }

    read_user(row, &account->user);

    /* An export may date from before scrubbe_max_keys was lowered. */
    return read_keys(row, format != NULL ? SCRUBBE_KEYS_MAX : max_keys,
                     account);
}
