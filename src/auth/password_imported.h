/* Checks a password against an imported hash of any kind but Argon2. */

#ifndef SCRUBBE_PASSWORD_IMPORTED_H
#define SCRUBBE_PASSWORD_IMPORTED_H

#include "auth/password.h"
#include "auth/password_fields.h"

#define SCRUBBE_BCRYPT_INPUT_MAX 72 /* bytes that bcrypt reads */

scrubbe_password_verdict_t scrubbe_imported_verify(ngx_str_t password,
                                                   const scrubbe_hash_t *hash);

/* Takes constant time. */
scrubbe_password_verdict_t scrubbe_verdict_of(const void *computed,
                                              const void *stored, size_t len);

/* Without the white space that PHP's trim() takes off both ends. */
ngx_str_t scrubbe_php_trim(ngx_str_t password);

/* Whether PHP's addslashes() may have made it from another password. */
bool scrubbe_php_looks_slashed(ngx_str_t password);

#endif
