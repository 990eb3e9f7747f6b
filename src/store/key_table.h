/*
 * An API key's fields, in the order of their JSON. To add one, add a row here,
 * describe it in docs/openapi.yaml, and test it.
 *
 * The columns, with types and uses as in record.h:
 *
 *     member of scrubbe_key_t, type, part, name in JSON,
 *     uses, uses in which it is required
 *
 * A key is one packed value in its owner's Redis hash. A new field takes the
 * next free part, which makes a new storage format: see docs/storage.md.
 */

#ifndef SCRUBBE_STORE_KEY_TABLE_H
#define SCRUBBE_STORE_KEY_TABLE_H

#include "store/record.h"

/* clang-format off */
#define SCRUBBE_KEY_FIELDS(FIELD)                                              \
    FIELD(name,        TEXT,        10, "name",                                \
          SHOW | CREATE | UPDATE | IMPORT, CREATE | UPDATE)                    \
    FIELD(environment, ENVIRONMENT, 7,  "environment",                         \
          SHOW | CREATE, 0)                                                    \
    FIELD(scopes,      SCOPES,      8,  "scopes",                              \
          SHOW | CREATE | IMPORT, CREATE | IMPORT)                             \
    FIELD(state,       KEY_STATE,   5,  "state",                               \
          EXPORT, 0)                                                           \
    FIELD(hash,        KEY_HASH,    2,  "hash",                                \
          EXPORT | IMPORT, IMPORT)                                             \
    FIELD(old_hash,    KEY_HASH,    3,  "oldHash",                             \
          EXPORT | IMPORT, 0)                                                  \
    FIELD(old_until,   TIME,        4,  "oldHashUntil",                        \
          EXPORT | IMPORT, 0)                                                  \
    FIELD(expires,     TIME,        6,  "expiresAt",                           \
          SHOW | CREATE | IMPORT, 0)                                           \
    FIELD(used,        TIME,        1,  "lastUsedAt",                          \
          SHOW | IMPORT, 0)                                                    \
    FIELD(created,     TIME,        9,  "createdAt",                           \
          SHOW | IMPORT, 0)                                                    \
    FIELD(imported_hash, KEY_HASH,  11, "importedHash",                        \
          EXPORT | IMPORT | IF_SET, 0)                                         \
    FIELD(allowed_ips, IP_RANGES,   12, "allowedIps",                          \
          SHOW | CREATE | UPDATE | IMPORT | IF_SET, 0)                         \
    FIELD(ips_by_admin, FLAG,       13, "allowedIpsSetByAdmin",                \
          SHOW | IMPORT | IF_SET, 0)                                           \
    FIELD(limits,      LIMITS,      14, "limits",                              \
          SHOW | CREATE | UPDATE | IMPORT | ADMIN_SETS | IF_SET, 0)            \
    FIELD(meta,        META,        15, "meta",                                \
          SHOW | CREATE | UPDATE | IMPORT | ADMIN_SETS | IF_SET, 0)
/* clang-format on */

/*
 * After a rotation, old_hash works until old_until. imported_hash is empty for
 * a key that began as one of ours. The IF_SET fields have the last parts, and a
 * stored key ends with the last one that is set.
 */
typedef struct {
    scrubbe_key_id_t id;
    SCRUBBE_KEY_FIELDS(SCRUBBE_AS_MEMBER)
} scrubbe_key_t;

#define SCRUBBE_AS_KEY_ROW(member, ...) SCRUBBE_KEY_ROW_##member,

enum {
    SCRUBBE_KEY_FIELDS(SCRUBBE_AS_KEY_ROW) SCRUBBE_KEY_PARTS
};

/* Whether its present value is another system's. */
#define scrubbe_key_is_foreign(key)                                            \
    scrubbe_text_equal((key)->hash, (key)->imported_hash)

/* Whether the value with which it was imported may never be imported again. */
#define scrubbe_key_is_retired(key)                                            \
    ((key)->state == SCRUBBE_KEY_REVOKED || !scrubbe_key_is_foreign(key))

/* The set that has only this field. */
#define SCRUBBE_KEY_FIELD(member) scrubbe_field_bit(SCRUBBE_KEY_ROW_##member)

#endif
