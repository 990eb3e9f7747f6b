/* The codes and reset tokens that are mailed, and their keyed hashes. */

#ifndef SCRUBBE_MAIL_SECRETS_H
#define SCRUBBE_MAIL_SECRETS_H

#include "auth/ids.h"

#define SCRUBBE_CODE_LEN   6
#define SCRUBBE_CODE_COUNT 1000000

/* The user's handle, then 190 random bits. */
#define SCRUBBE_RESET_TOKEN_LEN (SCRUBBE_HANDLE_LEN + 32)

/* The signing secrets, the current one first. */
typedef struct {
    const ngx_str_t *list;
    size_t count;
} scrubbe_hash_keys_t;

/* The results live in the pool. Each returns false where it cannot. */

bool scrubbe_code_create(ngx_pool_t *pool, ngx_str_t *code);

/* The code with that number, which is below SCRUBBE_CODE_COUNT. */
bool scrubbe_code_of(ngx_pool_t *pool, uint32_t number, ngx_str_t *code);

bool scrubbe_reset_token_create(ngx_pool_t *pool, const scrubbe_handle_t *user,
                                ngx_str_t *token);

/* False for text that cannot be a token. */
bool scrubbe_reset_token_user(ngx_str_t token, scrubbe_handle_t *user);

/*
 * A secret's hash under each key, with spaces between. They hold for one
 * revision of a user, so a new password or email voids the secret.
 */
bool scrubbe_secret_hashes(ngx_pool_t *pool, scrubbe_hash_keys_t keys,
                           ngx_str_t revision, ngx_str_t secret,
                           ngx_str_t *hashes);

#endif
