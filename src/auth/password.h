/* Password hashes. Hashing is slow by design: run it on a thread. */

#ifndef SCRUBBE_PASSWORD_H
#define SCRUBBE_PASSWORD_H

#include "text/text.h"

#define SCRUBBE_PASSWORD_HASH_MAX 256 /* with the final NUL */

typedef enum {
    SCRUBBE_PASSWORD_RIGHT,
    SCRUBBE_PASSWORD_WRONG,
    SCRUBBE_PASSWORD_ERROR /* such as no memory: neither right nor wrong */
} scrubbe_password_verdict_t;

/* Argon2id with a new salt. */
bool scrubbe_password_hash(ngx_str_t password,
                           char out[SCRUBBE_PASSWORD_HASH_MAX]);

/*
 * Takes our hashes and imported ones. An empty hash (no such user) is wrong,
 * after as much work as one of ours.
 */
scrubbe_password_verdict_t scrubbe_password_verify(ngx_str_t password,
                                                   ngx_str_t hash);

/* A successor for a hash that password has matched; false if none is due. */
bool scrubbe_password_rehash(ngx_str_t password, ngx_str_t hash,
                             char out[SCRUBBE_PASSWORD_HASH_MAX]);

/*
 * NULL for a hash that may be imported, or else words that follow the
 * field's name: its kind is unknown, or its cost is too high. Quick.
 */
const char *scrubbe_password_hash_problem(ngx_str_t hash);

#endif
