#include "api/import_row.h"
#include "api/columns.h"
#include "api/export_format.h"

#include "auth/password.h"

static const char *other_meaning(json_t *object);
static void read_user(ngx_http_scrubbe_fields_t *row,
                      const scrubbe_standing_t *standing, scrubbe_user_t *user);
static void read_password_hash(ngx_http_scrubbe_fields_t *row, ngx_str_t *hash);
static ngx_str_t read_trimmed(ngx_http_scrubbe_fields_t *row, const char *name);
static bool make_service(ngx_http_scrubbe_fields_t *row);


bool
ngx_http_scrubbe_read_import_row(ngx_http_scrubbe_fields_t *fields,
                                 ngx_http_scrubbe_row_reader_t reader,
                                 ngx_http_scrubbe_import_row_t *row)
{
    json_t *given = (json_t *) fields->object;
    scrubbe_standing_t standing = { .blocked = false };
    const json_t *format;
    const char *problem = NULL;

    if (!ngx_http_scrubbe_translate_columns(
            fields, NGX_HTTP_SCRUBBE_USER_COLUMNS, &standing, reader.ignored))
    {
        return false;
    }

    format = ngx_http_scrubbe_field(fields, "scrubbeFormat", SCRUBBE_OPTIONAL);

    if (format != NULL
        && json_number_value(format) != NGX_HTTP_SCRUBBE_EXPORT_FIRST_FORMAT
        && json_number_value(format) != NGX_HTTP_SCRUBBE_EXPORT_LATEST_FORMAT)
    {
        problem = "scrubbeFormat is not one that this release reads: upgrade "
                  "the module";

    } else if (ngx_http_scrubbe_field(fields, "email", SCRUBBE_OPTIONAL) == NULL
               && ngx_http_scrubbe_read_account_type(fields, false)
                      == SCRUBBE_PERSON)
    {
        row->is_of_any_type = ngx_http_scrubbe_has_existing_key(fields);
        problem = row->is_of_any_type ? NULL : other_meaning(given);
    }

    if (problem != NULL) {
        ngx_http_scrubbe_add_problem(fields, NULL, problem);
        return true;
    }

    if (row->is_of_any_type && !make_service(fields)) {
        return false;
    }

    read_user(fields, &standing, &row->account.user);
    row->is_unverified =
        !scrubbe_standing_is_verified(&standing)
        && (row->is_of_any_type || row->account.user.type == SCRUBBE_PERSON);
    row->has_id = row->account.user.id.len > 0;

    /* An export may date from before scrubbe_max_keys was lowered. */
    if (format != NULL) {
        reader.max_keys = SCRUBBE_KEYS_MAX;
    }

    return ngx_http_scrubbe_read_row_keys(fields, reader, row);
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


static void
read_user(ngx_http_scrubbe_fields_t *row, const scrubbe_standing_t *standing,
          scrubbe_user_t *user)
{
    scrubbe_field_set_t created = SCRUBBE_USER_FIELD(created);

    *user = ngx_http_scrubbe_new_user();
    user->type = ngx_http_scrubbe_read_account_type(row, false);

    (void) ngx_http_scrubbe_read_record(
        row, &scrubbe_user_table, SCRUBBE_USE_IMPORT,
        scrubbe_account_fields(user->type) & ~created, user);

    user->active = user->active && !standing->blocked;

    if (user->type == SCRUBBE_PERSON) {
        user->verified = scrubbe_standing_is_verified(standing);
        user->unverified_import = !user->verified;
        read_password_hash(row, &user->password_hash);

    } else {
        /* By nothing else could a second import know the account again. */
        (void) ngx_http_scrubbe_field(row, "id", SCRUBBE_REQUIRED);
        ngx_http_scrubbe_refuse_login_fields(row);
    }

    (void) ngx_http_scrubbe_read_record(row, &scrubbe_user_table,
                                        SCRUBBE_USE_IMPORT, created, user);

    /* Databases keep 1970 for a time that they do not know. */
    if (user->created <= 0) {
        user->created = scrubbe_store_now();
    }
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


static ngx_str_t
read_trimmed(ngx_http_scrubbe_fields_t *row, const char *name)
{
    ngx_str_t value = scrubbe_literal("");

    (void) ngx_http_scrubbe_read_string(row, name, SCRUBBE_OPTIONAL, &value);

    return scrubbe_text_trim(value);
}


/* For an owner of keys who has no email. Its id is its name by default. */
static bool
make_service(ngx_http_scrubbe_fields_t *row)
{
    json_t *object = (json_t *) row->object;
    ngx_http_scrubbe_fields_t quiet = { .object = object, .pool = row->pool };
    ngx_str_t name = scrubbe_literal("-");

    (void) ngx_http_scrubbe_read_user_id(&quiet, "id", SCRUBBE_OPTIONAL, &name);

    return json_object_set_new(
               object, "type",
               scrubbe_json_text(scrubbe_account_type_name(SCRUBBE_SERVICE)))
               == 0
           && (json_object_get(object, "name") != NULL
               || json_object_set_new(object, "name", scrubbe_json_text(name))
                      == 0);
}
