#include "auth/password_crypt_format.h"

#include "text/scan.h"

/* Each limit is about a second of one core; phpass's, on its longest input. */
#define BCRYPT_COST_MAX      14
#define SHA_CRYPT_ROUNDS_MAX 1000000
#define PHPASS_COST_MAX      16

#define BCRYPT_COST_MIN      4
#define BCRYPT_TAIL_LEN      53 /* salt and digest */
#define SHA_CRYPT_ROUNDS_MIN 1000
#define SHA_CRYPT_SALT_MAX   16
#define SHA256_CRYPT_LEN     43
#define SHA512_CRYPT_LEN     86
#define MD5_CRYPT_SALT_MAX   8
#define PHPASS_COST_MIN      7
#define PHPASS_SALT_LEN      8

#define SPRING_STANDARD_SALT_LEN 8
#define SPRING_STANDARD_ROUNDS   1024

static const char damaged_md5_crypt[] =
    "is a damaged or incomplete MD5-crypt hash";
static const char damaged_digest[] =
    "is a damaged or incomplete SHA or MD5 hash";


const char *
scrubbe_read_bcrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    int64_t cost;

    hash->setting = rest;

    if (!scrubbe_scan_literal(&rest, "$2") || !scrubbe_scan_one_of(&rest, "aby")
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_scan_number(&rest, 2, 2, &cost) || cost < BCRYPT_COST_MIN
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_hash_is_crypt_text(rest, BCRYPT_TAIL_LEN))
    {
        return "is a damaged or incomplete bcrypt hash";
    }

    if (cost > BCRYPT_COST_MAX) {
        return "has a bcrypt cost above 14, which would stall logins";
    }

    return NULL;
}


/* Of the symbols, these are all that libcrypt takes in a salt. */
static bool
is_crypt_salt(ngx_str_t salt, size_t max)
{
    return salt.len <= max
           && scrubbe_text_is_alphanumeric(salt, "./\"#%&'()+,-<=>?@[]^_`{|}~");
}


const char *
scrubbe_read_sha_crypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    static const char damaged[] = "is a damaged or incomplete SHA-crypt hash";
    size_t digest_len = SHA256_CRYPT_LEN;
    int64_t rounds;
    ngx_str_t salt;

    hash->setting = rest;

    if (scrubbe_scan_literal(&rest, "$6$")) {
        digest_len = SHA512_CRYPT_LEN;

    } else if (!scrubbe_scan_literal(&rest, "$5$")) {
        return damaged;
    }

    if (scrubbe_hash_scan_cost(&rest, "rounds=", &rounds)) {
        if (rounds < SHA_CRYPT_ROUNDS_MIN || !scrubbe_scan_literal(&rest, "$"))
        {
            return damaged;
        }

        if (rounds > SHA_CRYPT_ROUNDS_MAX) {
            return "has a SHA-crypt cost above 1000000 rounds, which would "
                   "stall logins";
        }
    }

    salt = scrubbe_text_cut(&rest, '$');

    if (!is_crypt_salt(salt, SHA_CRYPT_SALT_MAX)
        || scrubbe_text_starts_with(salt, scrubbe_literal("rounds="))
        || !scrubbe_hash_is_crypt_text(rest, digest_len))
    {
        return damaged;
    }

    return NULL;
}


/* The last character holds only two bits. */
static bool
is_md5_text(ngx_str_t text)
{
    return scrubbe_hash_is_crypt_text(text, SCRUBBE_MD5_TEXT_LEN)
           && scrubbe_is_one_of(text.data[text.len - 1], "./01");
}


const char *
scrubbe_read_md5_crypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    hash->setting = rest;

    if (!scrubbe_scan_literal(&rest, "$1$")
        || !is_crypt_salt(scrubbe_text_cut(&rest, '$'), MD5_CRYPT_SALT_MAX)
        || !is_md5_text(rest))
    {
        return damaged_md5_crypt;
    }

    return NULL;
}


const char *
scrubbe_read_apr1(ngx_str_t rest, scrubbe_hash_t *hash)
{
    ngx_str_t salt = scrubbe_text_cut(&rest, '$');

    if (salt.len > MD5_CRYPT_SALT_MAX
        || !scrubbe_hash_add_text(&hash->salt, salt) || !is_md5_text(rest)
        || !scrubbe_hash_add_bytes(&hash->digest, rest))
    {
        return damaged_md5_crypt;
    }

    return NULL;
}


/* One character for log2 of the rounds, then the salt and the digest. */
const char *
scrubbe_read_phpass(ngx_str_t rest, scrubbe_hash_t *hash)
{
    static const char damaged[] = "is a damaged or incomplete phpass hash";
    static const char costs[] = "./0123456789ABCDEFGHIJKLMNOPQRS";
    const char *cost;
    ngx_str_t digest;

    if (!scrubbe_hash_is_crypt_text(rest,
                                    1 + PHPASS_SALT_LEN + SCRUBBE_MD5_TEXT_LEN))
    {
        return damaged;
    }

    cost = strchr(costs, rest.data[0]);
    digest = scrubbe_text_skip(rest, 1 + PHPASS_SALT_LEN);

    if (cost == NULL || cost - costs < PHPASS_COST_MIN || !is_md5_text(digest)
        || !scrubbe_hash_add_bytes(&hash->salt,
                                   scrubbe_text(rest.data + 1, PHPASS_SALT_LEN))
        || !scrubbe_hash_add_bytes(&hash->digest, digest))
    {
        return damaged;
    }

    if (cost - costs > PHPASS_COST_MAX) {
        return "has a phpass cost above 65536 rounds, which would stall logins";
    }

    hash->rounds = 1U << (cost - costs);

    return NULL;
}


const char *
scrubbe_read_ldap_sha(ngx_str_t rest, scrubbe_hash_t *hash)
{
    hash->rounds = 1;

    return scrubbe_hash_add_base64(&hash->digest, rest)
                   && hash->digest.len == (size_t) EVP_MD_size(hash->md)
               ? NULL
               : damaged_digest;
}


/* The salt follows the digest. nginx lets it be empty. */
const char *
scrubbe_read_ldap_salted_sha(ngx_str_t rest, scrubbe_hash_t *hash)
{
    scrubbe_hash_bytes_t *digest = &hash->digest;
    size_t len = EVP_MD_size(hash->md);

    if (!scrubbe_hash_add_base64(digest, rest) || digest->len < len) {
        return damaged_digest;
    }

    (void) scrubbe_hash_add_bytes(
        &hash->salt, scrubbe_text(digest->data + len, digest->len - len));
    digest->len = len;
    hash->rounds = 1;

    return NULL;
}


/* [{SALT}]DIGEST. The braces are part of the salt. */
const char *
scrubbe_read_spring_digest(ngx_str_t rest, scrubbe_hash_t *hash)
{
    if (scrubbe_text_starts_with(rest, scrubbe_literal("{"))
        && (!scrubbe_hash_add_text(&hash->salt, scrubbe_text_cut(&rest, '}'))
            || !scrubbe_hash_add_text(&hash->salt, scrubbe_literal("}"))))
    {
        return damaged_digest;
    }

    hash->rounds = 1;

    return scrubbe_hash_add_hex(&hash->digest, rest)
                   && hash->digest.len == (size_t) EVP_MD_size(hash->md)
               ? NULL
               : damaged_digest;
}


/* Spring's StandardPasswordEncoder, with no secret. */
const char *
scrubbe_read_spring_standard(ngx_str_t rest, scrubbe_hash_t *hash)
{
    hash->rounds = SPRING_STANDARD_ROUNDS;

    return scrubbe_hash_read_salted_hex(rest, SPRING_STANDARD_SALT_LEN,
                                        EVP_MD_size(hash->md), hash)
               ? NULL
               : damaged_digest;
}
