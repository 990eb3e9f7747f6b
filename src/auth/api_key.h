/*
 * The form of an API key:
 *
 *     sk_live_ | sk_test_, serial (12), owner's handle (16), secret (33),
 *     checksum (6)
 *
 * Serial and handle together are the key's public id, so the id alone finds
 * the record.
 */

#ifndef SCRUBBE_API_KEY_H
#define SCRUBBE_API_KEY_H

#include "auth/ids.h"

#define SCRUBBE_KEY_SERIAL_LEN 12
#define SCRUBBE_KEY_ID_LEN     (SCRUBBE_KEY_SERIAL_LEN + SCRUBBE_HANDLE_LEN)
#define SCRUBBE_KEY_LEN        (8 + SCRUBBE_KEY_ID_LEN + 33 + 6)
#define SCRUBBE_KEY_PREFIX_LEN 16
#define SCRUBBE_KEY_HASH_LEN   43

/* An imported key is another system's, and has any form. */
#define SCRUBBE_IMPORTED_KEY_MAX 4096 /* bytes */
#define SCRUBBE_SHORT_KEY_MAX    19 /* characters of one that can be guessed */

typedef enum {
    SCRUBBE_PRODUCTION,
    SCRUBBE_STAGING,
    SCRUBBE_DEVELOPMENT
} scrubbe_environment_t;

typedef struct {
    u_char serial[SCRUBBE_KEY_SERIAL_LEN];
    scrubbe_handle_t owner;
} scrubbe_key_id_t;

/* SHA-256 of the whole raw key, in base64url. */
typedef struct {
    u_char text[SCRUBBE_KEY_HASH_LEN];
} scrubbe_key_hash_t;

#define scrubbe_key_hash_text(hash)                                            \
    scrubbe_text((hash)->text, SCRUBBE_KEY_HASH_LEN)

/* The id as the API shows it; points into id. */
#define scrubbe_key_id_text(id) scrubbe_text(id, SCRUBBE_KEY_ID_LEN)

bool scrubbe_key_id_parse(ngx_str_t text, scrubbe_key_id_t *id);

/* The same, and false for a key of any other owner. */
bool scrubbe_key_id_parse_of(const scrubbe_handle_t *owner, ngx_str_t text,
                             scrubbe_key_id_t *id);

/* Makes a raw key with a new secret for this id. */
bool scrubbe_key_generate(const scrubbe_key_id_t *id,
                          scrubbe_environment_t environment,
                          u_char raw[SCRUBBE_KEY_LEN],
                          scrubbe_key_hash_t *hash);

/* False unless the form and the checksum are right. */
bool scrubbe_key_parse(ngx_str_t raw, scrubbe_key_id_t *id,
                       scrubbe_key_hash_t *hash);

/* For a key of any form. False where OpenSSL fails. */
bool scrubbe_key_hash_of(ngx_str_t raw, scrubbe_key_hash_t *hash);

/* Reads a SHA-256 in hex, or in either base64 with or without padding. */
bool scrubbe_key_hash_parse(ngx_str_t text, scrubbe_key_hash_t *hash);

/* Takes any letter case, and spaces around the name. */
bool scrubbe_environment_parse(ngx_str_t text,
                               scrubbe_environment_t *environment);
ngx_str_t scrubbe_environment_name(scrubbe_environment_t environment);

/* The first SCRUBBE_KEY_PREFIX_LEN bytes of the raw key; none is secret. */
void scrubbe_key_prefix(const scrubbe_key_id_t *id,
                        scrubbe_environment_t environment,
                        u_char out[SCRUBBE_KEY_PREFIX_LEN]);

#endif
