#include "store/record.h"
#include "store/key_table.h"
#include "store/user_table.h"

#define OWNER      SCRUBBE_USE_OWNER
#define ADMIN      SCRUBBE_USE_ADMIN
#define EXPORT     SCRUBBE_USE_EXPORT
#define SHOW       SCRUBBE_USE_SHOW
#define CREATE     SCRUBBE_USE_CREATE
#define UPDATE     SCRUBBE_USE_UPDATE
#define IMPORT     SCRUBBE_USE_IMPORT
#define REGISTER   SCRUBBE_USE_REGISTER
#define SEARCH     SCRUBBE_USE_SEARCH
#define PERSON     SCRUBBE_USE_PERSON
#define SERVICE    SCRUBBE_USE_SERVICE
#define ADMIN_SETS SCRUBBE_USE_ADMIN_SETS
#define IF_SET     SCRUBBE_USE_IF_SET

#define USER_FIELD(member, type, ...)                                          \
    { SCRUBBE_TYPE_##type, offsetof(scrubbe_user_t, member), __VA_ARGS__ },
#define KEY_FIELD(member, type, ...)                                           \
    { SCRUBBE_TYPE_##type, offsetof(scrubbe_key_t, member), #member,           \
      __VA_ARGS__ },

static const scrubbe_field_t user_fields[] = { SCRUBBE_USER_FIELDS(
    USER_FIELD) };
static const scrubbe_field_t key_fields[] = { SCRUBBE_KEY_FIELDS(KEY_FIELD) };

_Static_assert(scrubbe_array_size(user_fields) <= SCRUBBE_FIELDS_MAX
                   && scrubbe_array_size(key_fields) <= SCRUBBE_FIELDS_MAX,
               "a set of fields has a bit for each");

const scrubbe_record_table_t scrubbe_user_table = {
    user_fields, scrubbe_array_size(user_fields)
};

const scrubbe_record_table_t scrubbe_key_table = {
    key_fields, scrubbe_array_size(key_fields)
};

static const ngx_str_t state_names[] = {
    [SCRUBBE_KEY_ACTIVE] = ngx_string("active"),
    [SCRUBBE_KEY_SUSPENDED] = ngx_string("suspended"),
    [SCRUBBE_KEY_REVOKED] = ngx_string("revoked"),
};


scrubbe_field_set_t
scrubbe_fields_for(const scrubbe_record_table_t *table, scrubbe_field_use_t use)
{
    scrubbe_field_set_t set = 0;

    for (ngx_uint_t i = 0; i < table->count; i++) {
        if (table->fields[i].uses & use) {
            set |= scrubbe_field_bit(i);
        }
    }

    return set;
}


scrubbe_field_set_t
scrubbe_fields_unset(const scrubbe_record_table_t *table, const void *record)
{
    scrubbe_field_set_t set = 0;

    for (ngx_uint_t i = 0; i < table->count; i++) {
        const scrubbe_field_t *field = &table->fields[i];
        const void *value = scrubbe_field_in(record, field);

        if ((field->uses & IF_SET)
            && (field->type == SCRUBBE_TYPE_FLAG
                    ? !*(const bool *) value
                    : ((const ngx_str_t *) value)->len == 0))
        {
            set |= scrubbe_field_bit(i);
        }
    }

    return set;
}


scrubbe_field_set_t
scrubbe_account_fields(scrubbe_account_type_t type)
{
    return ~scrubbe_fields_for(&scrubbe_user_table,
                               type == SCRUBBE_SERVICE ? PERSON : SERVICE);
}


ngx_str_t
scrubbe_field_text(const scrubbe_field_t *field, const void *record,
                   u_char digits[NGX_INT64_LEN])
{
    const void *value = scrubbe_field_in(record, field);

    switch (field->type) {
    case SCRUBBE_TYPE_FLAG:
        return scrubbe_text_of(*(const bool *) value ? "1" : "0");

    case SCRUBBE_TYPE_TIME:
        return scrubbe_text(digits,
                            ngx_sprintf(digits, "%L", *(const int64_t *) value)
                                - digits);

    case SCRUBBE_TYPE_ACCOUNT_TYPE:
        return scrubbe_account_type_name(
            *(const scrubbe_account_type_t *) value);

    case SCRUBBE_TYPE_ENVIRONMENT:
        return scrubbe_environment_name(*(const scrubbe_environment_t *) value);

    case SCRUBBE_TYPE_KEY_STATE:
        return state_names[*(const scrubbe_key_state_t *) value];

    default:
        return *(const ngx_str_t *) value;
    }
}


bool
scrubbe_field_parse(const scrubbe_field_t *field, ngx_str_t text, void *record)
{
    void *value = scrubbe_field_in(record, field);

    switch (field->type) {
    case SCRUBBE_TYPE_FLAG:
        *(bool *) value = ngx_atoof(text.data, text.len) == 1;
        return true;

    case SCRUBBE_TYPE_TIME:
        *(int64_t *) value = text.len > 0 ? ngx_atoof(text.data, text.len) : 0;
        return true;

    case SCRUBBE_TYPE_ACCOUNT_TYPE:
        *(scrubbe_account_type_t *) value = scrubbe_account_type_of(text);
        return true;

    case SCRUBBE_TYPE_ENVIRONMENT:
        return scrubbe_environment_parse(text, value);

    case SCRUBBE_TYPE_KEY_STATE:
        *(scrubbe_key_state_t *) value = scrubbe_key_state_of(text);
        return true;

    default:
        *(ngx_str_t *) value = text;
        return true;
    }
}


void
scrubbe_unpack(ngx_str_t packed, ngx_str_t *parts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        parts[i] = scrubbe_text_cut(&packed, '\t');
    }
}


ngx_str_t
scrubbe_account_type_name(scrubbe_account_type_t type)
{
    return scrubbe_text_of(type == SCRUBBE_SERVICE ? "service" : "user");
}


scrubbe_account_type_t
scrubbe_account_type_of(ngx_str_t name)
{
    return scrubbe_text_equal(name, scrubbe_account_type_name(SCRUBBE_SERVICE))
               ? SCRUBBE_SERVICE
               : SCRUBBE_PERSON;
}


ngx_str_t
scrubbe_key_state_name(scrubbe_key_state_t state)
{
    return state_names[state];
}


scrubbe_key_state_t
scrubbe_key_state_of(ngx_str_t name)
{
    if (scrubbe_text_equal(name, state_names[SCRUBBE_KEY_ACTIVE])) {
        return SCRUBBE_KEY_ACTIVE;
    }

    return scrubbe_text_equal(name, state_names[SCRUBBE_KEY_SUSPENDED])
               ? SCRUBBE_KEY_SUSPENDED
               : SCRUBBE_KEY_REVOKED;
}
