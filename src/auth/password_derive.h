/* Computes the digests of imported password hashes, with OpenSSL. */

#ifndef SCRUBBE_PASSWORD_DERIVE_H
#define SCRUBBE_PASSWORD_DERIVE_H

#include "auth/password_fields.h"

#define SCRUBBE_PREHASH_LEN 64

/*
 * Each returns false if OpenSSL fails, and then leaves its error queue empty.
 * The caller cleanses out.
 */

/*
 * Writes what hash->digest holds if the password is right. Not for Argon2,
 * nor for the kinds that libcrypt knows.
 */
bool scrubbe_hash_derive(ngx_str_t password, const scrubbe_hash_t *hash,
                         u_char out[SCRUBBE_HASH_BYTES_MAX]);

/* The text that Django's or WordPress's kind gives bcrypt, and a NUL. */
bool scrubbe_hash_prehash(ngx_str_t password, scrubbe_hash_kind_t kind,
                          u_char out[SCRUBBE_PREHASH_LEN + 1]);

#endif
