/* A password hash taken apart, and readers for fields that its forms share. */

#ifndef SCRUBBE_PASSWORD_FIELDS_H
#define SCRUBBE_PASSWORD_FIELDS_H

#include "text/text.h"

#include <argon2.h>
#include <openssl/evp.h>

#define SCRUBBE_ARGON2_BYTES_MAX 128 /* of a salt or a tag */
#define SCRUBBE_HASH_BYTES_MAX   192 /* of another kind's salt or digest */
#define SCRUBBE_MD5_TEXT_LEN     22  /* an MD5 digest in crypt's alphabet */

typedef enum {
    SCRUBBE_HASH_ARGON2,
    SCRUBBE_HASH_BCRYPT,
    SCRUBBE_HASH_BCRYPT_SHA256, /* Django's: of the password's SHA-256 */
    SCRUBBE_HASH_BCRYPT_HMAC,   /* WordPress's: of its HMAC-SHA-384 */
    SCRUBBE_HASH_SHA_CRYPT,
    SCRUBBE_HASH_MD5_CRYPT,
    SCRUBBE_HASH_APR1,
    SCRUBBE_HASH_PHPASS,
    SCRUBBE_HASH_PBKDF2,
    SCRUBBE_HASH_SCRYPT,
    SCRUBBE_HASH_FIREBASE,
    SCRUBBE_HASH_SALT_FIRST, /* a plain digest of the salt and the password */
    SCRUBBE_HASH_SALT_LAST   /* and of the password and the salt */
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
    uint32_t n;
    uint32_t r;
    uint32_t p;
} scrubbe_scrypt_t;

typedef struct {
    size_t len;
    u_char data[SCRUBBE_HASH_BYTES_MAX];
} scrubbe_hash_bytes_t;

/* Each kind fills in only what it needs. */
typedef struct {
    scrubbe_hash_kind_t kind;
    bool wordpress; /* may have edited the password before hashing it */
    scrubbe_argon2_t argon2;
    ngx_str_t setting; /* for libcrypt; points into the hash's text */
    const EVP_MD *md;
    uint32_t rounds;
    scrubbe_scrypt_t scrypt;
    scrubbe_hash_bytes_t salt;
    scrubbe_hash_bytes_t digest;     /* as text for phpass and apr1 */
    scrubbe_hash_bytes_t signer_key; /* Firebase's */
} scrubbe_hash_t;

/*
 * Reads what follows a form's prefix, into a hash whose kind and md are
 * those of the prefix. Returns NULL, or what is wrong.
 */
typedef const char *scrubbe_hash_reader_t(ngx_str_t rest, scrubbe_hash_t *hash);

/* The name and a number above 0; leaves rest alone if it returns false. */
bool scrubbe_hash_scan_cost(ngx_str_t *rest, const char *name, int64_t *cost);

/* Whether it is len characters of crypt's alphabet. */
bool scrubbe_hash_is_crypt_text(ngx_str_t text, size_t len);

/* These add to the end of bytes, and refuse text that is empty or too long. */

bool scrubbe_hash_add_bytes(scrubbe_hash_bytes_t *bytes, ngx_str_t more);
bool scrubbe_hash_add_hex(scrubbe_hash_bytes_t *bytes, ngx_str_t text);

/* Standard or URL-safe, with padding or without. */
bool scrubbe_hash_add_base64(scrubbe_hash_bytes_t *bytes, ngx_str_t text);

/* For a salt that is used as it is written: printable ASCII. */
bool scrubbe_hash_add_text(scrubbe_hash_bytes_t *bytes, ngx_str_t text);

/* Hexadecimal text of a salt and a digest, which have these lengths. */
bool scrubbe_hash_read_salted_hex(ngx_str_t text, size_t salt_len,
                                  size_t digest_len, scrubbe_hash_t *hash);

#endif
