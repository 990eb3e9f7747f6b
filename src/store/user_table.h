/*
 * A user's fields, in the order of their JSON. To add one, add a row here,
 * describe it in docs/openapi.yaml, and test it. A user who was stored without
 * it reads as empty text, false or no time. The routes read a password by
 * themselves, since it has to be hashed.
 *
 * The columns, with types (SCRUBBE_TYPE_*) and uses (SCRUBBE_USE_*) as in
 * record.h:
 *
 *     member of scrubbe_user_t, type, name in Redis, part, name in JSON,
 *     uses, uses in which it is required
 *
 * With part 0, it is a field of the user's Redis hash. Otherwise it is that
 * part of the packed "identity", which is all that a check reads of a user.
 * A new field takes 0, unless every check needs it.
 */

#ifndef SCRUBBE_STORE_USER_TABLE_H
#define SCRUBBE_STORE_USER_TABLE_H

#include "store/record.h"

/* clang-format off */
#define SCRUBBE_USER_FIELDS(FIELD)                                             \
    FIELD(id,            USER_ID,  "id",         3, "id",                      \
          SHOW | CREATE | IMPORT, 0)                                           \
    FIELD(type,          ACCOUNT_TYPE, "type",   0, "type",                    \
          ADMIN | EXPORT | SERVICE, 0)                                         \
    FIELD(name,          TEXT,     "name",       0, "name",                    \
          ADMIN | EXPORT | CREATE | UPDATE | IMPORT | SEARCH | SERVICE,        \
          CREATE | UPDATE | IMPORT)                                            \
    FIELD(email,         EMAIL,    "email",      4, "email",                   \
          SHOW | CREATE | UPDATE | IMPORT | PERSON, CREATE | IMPORT)           \
    FIELD(password_hash, INTERNAL, "password",   0, "password",                \
          PERSON, 0)                                                           \
    FIELD(first_name,    TEXT,     "first_name", 0, "firstName",               \
          SHOW | CREATE | UPDATE | IMPORT | REGISTER | SEARCH | PERSON, 0)     \
    FIELD(last_name,     TEXT,     "last_name",  0, "lastName",                \
          SHOW | CREATE | UPDATE | IMPORT | REGISTER | SEARCH | PERSON, 0)     \
    FIELD(roles,         ROLES,    "roles",      5, "roles",                   \
          SHOW | CREATE | UPDATE | IMPORT, 0)                                  \
    FIELD(active,        FLAG,     "active",     2, "isActive",                \
          ADMIN | EXPORT | CREATE | UPDATE | IMPORT, 0)                        \
    FIELD(verified,      FLAG,     "verified",   0, "emailVerified",           \
          ADMIN | EXPORT | UPDATE, 0)                                          \
    FIELD(unverified_import, FLAG, "unverified_import", 6, NULL,               \
          PERSON, 0)                                                           \
    FIELD(created,       TIME,     "created",    0, "createdAt",               \
          ADMIN | EXPORT | IMPORT, 0)                                          \
    FIELD(limits,        LIMITS,   "limits",     7, "limits",                  \
          ADMIN | EXPORT | CREATE | UPDATE | IMPORT | IF_SET, 0)               \
    FIELD(meta,          META,     "meta",       8, "meta",                    \
          ADMIN | EXPORT | CREATE | UPDATE | IMPORT | IF_SET, 0)               \
    FIELD(revision,      INTERNAL, "revision",   0, NULL,                      \
          0, 0)                                                                \
    FIELD(claim,         INTERNAL, "claim",      0, NULL,                      \
          PERSON, 0)
/* clang-format on */

/*
 * The store sets the revision, the claim and the handle. The revision is
 * random, and changes with the password or the email. The claim is that under
 * which the email index names this user. A service account counts as verified.
 * unverified_import is set from the import of an unverified user until they are
 * verified, and is stored only while it is set.
 */
typedef struct {
    SCRUBBE_USER_FIELDS(SCRUBBE_AS_MEMBER)
    scrubbe_handle_t handle;
    time_t lifetime; /* at creation: seconds until they expire, or 0 */
} scrubbe_user_t;

#define SCRUBBE_AS_USER_ROW(member, type, name, part, ...)                     \
    SCRUBBE_USER_ROW_##member,
#define SCRUBBE_AS_USER_PART(member, type, name, part, ...)                    \
    SCRUBBE_USER_PART_##member = (part),

enum {
    SCRUBBE_USER_FIELDS(SCRUBBE_AS_USER_ROW)
};

enum {
    SCRUBBE_USER_FIELDS(SCRUBBE_AS_USER_PART)
};

/* Whether they have registered, and expire unless they enter their code. */
#define scrubbe_user_awaits_code(user)                                         \
    (!(user)->verified && !(user)->unverified_import)

/* The set that has only this field. */
#define SCRUBBE_USER_FIELD(member) scrubbe_field_bit(SCRUBBE_USER_ROW_##member)

#endif
