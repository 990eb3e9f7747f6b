#include "api/records.h"
#include "api/terms.h"

#include "auth/scopes.h"
#include "text/members.h"
#include "text/scan.h"


static json_t *
value_json(scrubbe_field_type_t type, const void *value)
{
    const ngx_str_t *text = value;

    switch (type) {
    case SCRUBBE_TYPE_ROLES:
        return scrubbe_json_words(*text);

    case SCRUBBE_TYPE_SCOPES:
        return scrubbe_scopes_are_owners(*text) ? json_array()
                                                : scrubbe_json_words(*text);

    case SCRUBBE_TYPE_ACCOUNT_TYPE:
        return scrubbe_json_text(
            scrubbe_account_type_name(*(const scrubbe_account_type_t *) value));

    case SCRUBBE_TYPE_EMAIL:
    case SCRUBBE_TYPE_KEY_HASH:
        return scrubbe_json_text_or_null(*text);

    case SCRUBBE_TYPE_LIMITS:
    case SCRUBBE_TYPE_META:
        return scrubbe_members_json(*text);

    case SCRUBBE_TYPE_IP_RANGES:
        return ngx_http_scrubbe_ip_ranges_json(*text);

    case SCRUBBE_TYPE_FLAG:
        return json_boolean(*(const bool *) value);

    case SCRUBBE_TYPE_TIME:
        return scrubbe_json_time(*(const int64_t *) value);

    case SCRUBBE_TYPE_ENVIRONMENT:
        return scrubbe_json_text(
            scrubbe_environment_name(*(const scrubbe_environment_t *) value));

    case SCRUBBE_TYPE_KEY_STATE:
        return scrubbe_json_text(
            scrubbe_key_state_name(*(const scrubbe_key_state_t *) value));

    default:
        return scrubbe_json_text(*text);
    }
}


json_t *
ngx_http_scrubbe_add_record_json(json_t *object,
                                 const scrubbe_record_table_t *table,
                                 scrubbe_field_set_t set, const void *record)
{
    for (ngx_uint_t i = 0; i < table->count; i++) {
        const scrubbe_field_t *field = &table->fields[i];

        if ((set & scrubbe_field_bit(i))
            && json_object_set_new_nocheck(
                   object, field->json_name,
                   value_json(field->type, scrubbe_field_in(record, field)))
                   != 0)
        {
            json_decref(object);
            return NULL;
        }
    }

    return object;
}


/* A service account has a person's members too, for clients that need them. */
static json_t *
user_json(const scrubbe_user_t *user, scrubbe_field_use_t use)
{
    scrubbe_field_set_t shown = scrubbe_account_fields(SCRUBBE_PERSON)
                                | scrubbe_account_fields(user->type)
                                | SCRUBBE_USER_FIELD(type);

    return ngx_http_scrubbe_add_record_json(
        json_object(), &scrubbe_user_table,
        scrubbe_fields_for(&scrubbe_user_table, use) & shown, user);
}


json_t *
ngx_http_scrubbe_user_json(const scrubbe_user_t *user)
{
    return user_json(user, SCRUBBE_USE_OWNER);
}


json_t *
ngx_http_scrubbe_admin_user_json(const scrubbe_user_t *user)
{
    return user_json(user, SCRUBBE_USE_ADMIN);
}


/* Two flags and the raw key's prefix stand where the table has the state. */
json_t *
ngx_http_scrubbe_key_json(const scrubbe_key_t *key)
{
    const scrubbe_record_table_t *table = &scrubbe_key_table;
    scrubbe_field_set_t shown = scrubbe_fields_for(table, SCRUBBE_USE_OWNER);
    scrubbe_field_set_t before_state = SCRUBBE_KEY_FIELD(state) - 1;
    json_t *object = json_pack(
        "{so}", "id", scrubbe_json_text(scrubbe_key_id_text(&key->id)));
    u_char prefix[SCRUBBE_KEY_PREFIX_LEN];

    /* Nothing is kept of an imported key's text, all of which may be secret. */
    size_t prefix_len = scrubbe_key_is_foreign(key) ? 0 : sizeof(prefix);

    scrubbe_key_prefix(&key->id, key->environment, prefix);

    object = ngx_http_scrubbe_add_record_json(object, table,
                                              shown & before_state, key);
    object = scrubbe_json_with(
        object,
        json_pack("{sb sb so}", "isActive", key->state == SCRUBBE_KEY_ACTIVE,
                  "isRevoked", key->state == SCRUBBE_KEY_REVOKED, "prefix",
                  scrubbe_json_text(scrubbe_text(prefix, prefix_len))));

    return ngx_http_scrubbe_add_record_json(object, table,
                                            shown & ~before_state, key);
}


static bool
read_key_hash(ngx_http_scrubbe_fields_t *json, const char *name,
              ngx_http_scrubbe_need_t need, ngx_str_t *hash)
{
    if (!ngx_http_scrubbe_read_string(json, name, need, hash)) {
        return false;
    }

    if (hash->len == SCRUBBE_KEY_HASH_LEN
        && scrubbe_text_is_alphanumeric(*hash, "-_"))
    {
        return true;
    }

    ngx_http_scrubbe_add_problem(json, name, "must be a SHA-256 in base64url");

    return false;
}


static bool
read_environment(ngx_http_scrubbe_fields_t *json, const char *name,
                 ngx_http_scrubbe_need_t need,
                 scrubbe_environment_t *environment)
{
    ngx_str_t word;

    if (!ngx_http_scrubbe_read_string(json, name, need, &word)) {
        return false;
    }

    if (scrubbe_environment_parse(word, environment)) {
        return true;
    }

    ngx_http_scrubbe_add_problem(json, name,
                                 "must be PRODUCTION, STAGING or DEVELOPMENT");

    return false;
}


static bool
read_value(ngx_http_scrubbe_fields_t *json, const scrubbe_field_t *field,
           ngx_http_scrubbe_need_t need, bool is_change, void *value)
{
    const char *name = field->json_name;

    switch (field->type) {
    case SCRUBBE_TYPE_USER_ID:
        return ngx_http_scrubbe_read_user_id(json, name, need, value);
    case SCRUBBE_TYPE_EMAIL:
        return ngx_http_scrubbe_read_email(json, name, need, value);
    case SCRUBBE_TYPE_TEXT:
        return ngx_http_scrubbe_read_name(json, name, need, value);
    case SCRUBBE_TYPE_ROLES:
        return ngx_http_scrubbe_read_roles(json, name, need, value);
    case SCRUBBE_TYPE_SCOPES:
        return ngx_http_scrubbe_read_scopes(json, name, need, value);
    case SCRUBBE_TYPE_KEY_HASH:
        return read_key_hash(json, name, need, value);
    case SCRUBBE_TYPE_LIMITS:
    case SCRUBBE_TYPE_META:
        return ngx_http_scrubbe_read_members(json, field, is_change, value);
    case SCRUBBE_TYPE_IP_RANGES:
        return ngx_http_scrubbe_read_ip_ranges(json, name, is_change, value);
    case SCRUBBE_TYPE_FLAG:
        return ngx_http_scrubbe_field(json, name, need) != NULL
               && ngx_http_scrubbe_read_flag(json, name, value);
    case SCRUBBE_TYPE_TIME:
        return ngx_http_scrubbe_field(json, name, need) != NULL
               && ngx_http_scrubbe_read_time(json, name, value);
    case SCRUBBE_TYPE_ENVIRONMENT:
        return read_environment(json, name, need, value);
    case SCRUBBE_TYPE_INTERNAL:
    case SCRUBBE_TYPE_ACCOUNT_TYPE:
    case SCRUBBE_TYPE_KEY_STATE:
        break; /* the route reads it by itself */
    }

    return false;
}


scrubbe_field_set_t
ngx_http_scrubbe_read_record(ngx_http_scrubbe_fields_t *json,
                             const scrubbe_record_table_t *table,
                             scrubbe_field_use_t use, scrubbe_field_set_t among,
                             void *record)
{
    scrubbe_field_set_t wanted = scrubbe_fields_for(table, use) & among;
    scrubbe_field_set_t read = 0;

    for (; wanted != 0; wanted &= wanted - 1) {
        ngx_uint_t row = __builtin_ctz(wanted);
        const scrubbe_field_t *field = &table->fields[row];

        /* A change may leave out any field, but not empty a required one. */
        bool required = (field->required & use)
                        && (use != SCRUBBE_USE_UPDATE
                            || ngx_http_scrubbe_field(json, field->json_name,
                                                      SCRUBBE_OPTIONAL));

        if (read_value(
                json, field, required ? SCRUBBE_REQUIRED : SCRUBBE_OPTIONAL,
                use == SCRUBBE_USE_UPDATE, scrubbe_field_in(record, field)))
        {
            read |= scrubbe_field_bit(row);
        }
    }

    return read;
}


void
ngx_http_scrubbe_refuse_login_fields(ngx_http_scrubbe_fields_t *json)
{
    static const char *const names[] = { "email", "password", "passwordHash" };

    for (size_t i = 0; i < scrubbe_array_size(names); i++) {
        const json_t *value =
            ngx_http_scrubbe_field(json, names[i], SCRUBBE_OPTIONAL);

        /* Forms and tables have empty text for what is not there. */
        if (value != NULL
            && !(json_is_string(value) && json_string_length(value) == 0)) {
            ngx_http_scrubbe_add_problem(
                json, names[i], "must be left out where type is service");
        }
    }
}


/*
 * Other systems' rows have a "type" too, of any kind, and their machines often
 * have an email. Such a row is a person's, as it was before service accounts.
 */
scrubbe_account_type_t
ngx_http_scrubbe_read_account_type(ngx_http_scrubbe_fields_t *json,
                                   bool name_decides)
{
    ngx_str_t type = scrubbe_json_string(
        ngx_http_scrubbe_field(json, "type", SCRUBBE_OPTIONAL));
    ngx_str_t email = scrubbe_json_string(
        ngx_http_scrubbe_field(json, "email", SCRUBBE_OPTIONAL));

    /* With no email it cannot be a person, so a loose spelling will do. */
    if (email.len == 0
        && scrubbe_text_equal_nocase(
            scrubbe_text_trim(type),
            scrubbe_account_type_name(SCRUBBE_SERVICE)))
    {
        return SCRUBBE_SERVICE;
    }

    return name_decides
                   && ngx_http_scrubbe_field(json, "name", SCRUBBE_OPTIONAL)
               ? scrubbe_account_type_of(type)
               : SCRUBBE_PERSON;
}


scrubbe_user_t
ngx_http_scrubbe_new_user(void)
{
    return (scrubbe_user_t){ .active = true,
                             .verified = true,
                             .created = scrubbe_store_now() };
}
