/*
 * The fields of a stored record. user_table.h and key_table.h list them once.
 * The C structures, the scripts' layouts, and the JSON of the API, the import
 * and the export all come from those two tables.
 */

#ifndef SCRUBBE_STORE_RECORD_H
#define SCRUBBE_STORE_RECORD_H

#include "auth/api_key.h"

/* The most fields of a record, and the most parts of a packed value. */
#define SCRUBBE_FIELDS_MAX 32

#define SCRUBBE_OVERRIDES_MAX  64
#define SCRUBBE_META_NAMES_MAX 32
#define SCRUBBE_META_SIZE_MAX  2048 /* bytes of names and values */
#define SCRUBBE_IP_RANGES_MAX  100

/* A type says how a value is held, and what api/records.c accepts for it. */
typedef enum {
    SCRUBBE_TYPE_INTERNAL, /* text that only the code sets */
    SCRUBBE_TYPE_USER_ID,
    SCRUBBE_TYPE_ACCOUNT_TYPE, /* only the code sets it */
    SCRUBBE_TYPE_EMAIL,
    SCRUBBE_TYPE_TEXT,   /* one line of up to 200 characters */
    SCRUBBE_TYPE_ROLES,  /* space-separated */
    SCRUBBE_TYPE_SCOPES, /* space-separated */
    SCRUBBE_TYPE_KEY_HASH,
    SCRUBBE_TYPE_LIMITS, /* as in text/members.h; in a change, a merge patch */
    SCRUBBE_TYPE_META,   /* the same */
    SCRUBBE_TYPE_IP_RANGES, /* RANGE=PATTERN..., as in text/ip_ranges.h */
    SCRUBBE_TYPE_FLAG,
    SCRUBBE_TYPE_TIME, /* milliseconds since 1970; 0 for none */
    SCRUBBE_TYPE_ENVIRONMENT,
    SCRUBBE_TYPE_KEY_STATE /* only the code sets it */
} scrubbe_field_type_t;

typedef enum {
    SCRUBBE_PERSON,
    SCRUBBE_SERVICE /* has keys, and no email, password or login */
} scrubbe_account_type_t;

typedef enum {
    SCRUBBE_KEY_ACTIVE,
    SCRUBBE_KEY_SUSPENDED,
    SCRUBBE_KEY_REVOKED /* for good */
} scrubbe_key_state_t;

#define SCRUBBE_HOLDS_INTERNAL     ngx_str_t
#define SCRUBBE_HOLDS_USER_ID      ngx_str_t
#define SCRUBBE_HOLDS_ACCOUNT_TYPE scrubbe_account_type_t
#define SCRUBBE_HOLDS_EMAIL        ngx_str_t
#define SCRUBBE_HOLDS_TEXT         ngx_str_t
#define SCRUBBE_HOLDS_ROLES        ngx_str_t
#define SCRUBBE_HOLDS_SCOPES       ngx_str_t
#define SCRUBBE_HOLDS_KEY_HASH     ngx_str_t
#define SCRUBBE_HOLDS_LIMITS       ngx_str_t
#define SCRUBBE_HOLDS_META         ngx_str_t
#define SCRUBBE_HOLDS_IP_RANGES    ngx_str_t
#define SCRUBBE_HOLDS_FLAG         bool
#define SCRUBBE_HOLDS_TIME         int64_t
#define SCRUBBE_HOLDS_ENVIRONMENT  scrubbe_environment_t
#define SCRUBBE_HOLDS_KEY_STATE    scrubbe_key_state_t

/* Makes a table's row a member of the record's structure. */
#define SCRUBBE_AS_MEMBER(member, type, ...) SCRUBBE_HOLDS_##type member;

/* Where a field appears in JSON. The tables leave out the prefix. */
typedef enum {
    /* It is written... */
    SCRUBBE_USE_OWNER = 0x01,  /* for the user whose record it is */
    SCRUBBE_USE_ADMIN = 0x02,  /* for admins */
    SCRUBBE_USE_EXPORT = 0x04, /* into an export */
    SCRUBBE_USE_SHOW = 0x07,   /* for all three */

    /* It is read... */
    SCRUBBE_USE_CREATE = 0x10,   /* by the route that creates the record */
    SCRUBBE_USE_UPDATE = 0x20,   /* by the route that changes it */
    SCRUBBE_USE_IMPORT = 0x40,   /* from an imported row */
    SCRUBBE_USE_REGISTER = 0x80, /* from a registration */

    SCRUBBE_USE_SEARCH = 0x100, /* it is a name that admins can search for */

    /* It is stored and read only for... */
    SCRUBBE_USE_PERSON = 0x200,
    SCRUBBE_USE_SERVICE = 0x400,

    SCRUBBE_USE_ADMIN_SETS = 0x800, /* from an owner, it is ignored */

    /* Format 1 lacks it, so the export and the audit log have it only if set.
     */
    SCRUBBE_USE_IF_SET = 0x1000,
} scrubbe_field_use_t;

typedef struct {
    scrubbe_field_type_t type;
    size_t offset;
    const char *stored_name;
    ngx_uint_t part;       /* its place in a packed value, from 1; or 0 */
    const char *json_name; /* in camelCase */
    ngx_uint_t uses;
    ngx_uint_t required; /* the uses in which it may not be missing or empty */
} scrubbe_field_t;

typedef struct {
    const scrubbe_field_t *fields;
    ngx_uint_t count;
} scrubbe_record_table_t;

/* A set of a table's fields has a bit for each row. */
typedef uint32_t scrubbe_field_set_t;

#define SCRUBBE_ALL_FIELDS UINT32_MAX

#define scrubbe_field_bit(row) ((scrubbe_field_set_t) 1 << (row))

#define scrubbe_field_in(record, field)                                        \
    ((void *) ((u_char *) (record) + (field)->offset))

extern const scrubbe_record_table_t scrubbe_user_table;
extern const scrubbe_record_table_t scrubbe_key_table;

/* The fields that have this use. */
scrubbe_field_set_t scrubbe_fields_for(const scrubbe_record_table_t *table,
                                       scrubbe_field_use_t use);

/* Those with the use IF_SET that are empty or false in this record. */
scrubbe_field_set_t scrubbe_fields_unset(const scrubbe_record_table_t *table,
                                         const void *record);

/* The fields of a user that an account of this type has. */
scrubbe_field_set_t scrubbe_account_fields(scrubbe_account_type_t type);

/* The value as Redis holds it. A number is written to digits. */
ngx_str_t scrubbe_field_text(const scrubbe_field_t *field, const void *record,
                             u_char digits[NGX_INT64_LEN]);

/* The reverse. The record may then point into text. False if it is damaged. */
bool scrubbe_field_parse(const scrubbe_field_t *field, ngx_str_t text,
                         void *record);

/* Splits a packed value at its tabs. Parts that it lacks are empty. */
void scrubbe_unpack(ngx_str_t packed, ngx_str_t *parts, size_t count);

ngx_str_t scrubbe_account_type_name(scrubbe_account_type_t type);

/* Any name but a service account's is a person's. */
scrubbe_account_type_t scrubbe_account_type_of(ngx_str_t name);

ngx_str_t scrubbe_key_state_name(scrubbe_key_state_t state);

/* A name that is not known counts as revoked. */
scrubbe_key_state_t scrubbe_key_state_of(ngx_str_t name);

#endif
