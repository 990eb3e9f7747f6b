/* Reads the text of a password hash, and holds the limits on its cost. */

#ifndef SCRUBBE_PASSWORD_FORMAT_H
#define SCRUBBE_PASSWORD_FORMAT_H

#include "text/text.h"

#include <argon2.h>

#define SCRUBBE_ARGON2_BYTES_MAX 128 /* of a salt or a tag */

typedef enum {
    SCRUBBE_HASH_ARGON2,
    SCRUBBE_HASH_BCRYPT,
    SCRUBBE_HASH_SHA_CRYPT
} scrubbe_hash_kind_t;

typedef struct {
    argon2_type type;
    uint32_t version;
    uint32_t memory; /* KiB */
    uint32_t passes;
    uint32_t lanes;
    uint32_t salt_len;
    uint32_t tag_len;
    u_char salt[SCRUBBE_ARGON2_BYTES_MAX];
    u_char tag[SCRUBBE_ARGON2_BYTES_MAX];
} scrubbe_argon2_t;

typedef struct {
    scrubbe_hash_kind_t kind;
    scrubbe_argon2_t argon2; /* for that kind only */
} scrubbe_hash_t;

/* Returns NULL, or what is wrong as words that follow a field's name. */
const char *scrubbe_hash_parse(ngx_str_t text, scrubbe_hash_t *hash);

/* Writes the usual "$argon2id$v=19$..." and a NUL; false if it has no room. */
bool scrubbe_argon2_format(const scrubbe_argon2_t *argon2, char *out,
                           size_t room);

#endif
