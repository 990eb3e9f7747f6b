#include "auth/api_key.h"

#include "auth/digest.h"
#include "text/base64url.h"
#include "text/scan.h"

#define LIVE_LABEL "sk_live_"
#define TEST_LABEL "sk_test_"

#define SECRET_LEN   33 /* 196 bits */
#define CHECKSUM_LEN 6

#define ID_OFFSET       (sizeof(LIVE_LABEL) - 1)
#define SECRET_OFFSET   (ID_OFFSET + SCRUBBE_KEY_ID_LEN)
#define CHECKSUM_OFFSET (SECRET_OFFSET + SECRET_LEN)

_Static_assert(CHECKSUM_OFFSET + CHECKSUM_LEN == SCRUBBE_KEY_LEN,
               "the parts fill a key");
_Static_assert(sizeof(scrubbe_key_id_t) == SCRUBBE_KEY_ID_LEN,
               "an id is its own text");
_Static_assert(scrubbe_base64url_len(SCRUBBE_DIGEST_LEN)
                   == SCRUBBE_KEY_HASH_LEN,
               "a digest fills a key's hash");

static const ngx_str_t environment_names[] = {
    [SCRUBBE_PRODUCTION] = ngx_string("PRODUCTION"),
    [SCRUBBE_STAGING] = ngx_string("STAGING"),
    [SCRUBBE_DEVELOPMENT] = ngx_string("DEVELOPMENT"),
};


/* The checksum is the start of the handle of all that precedes it. */
static bool
checksum_of(const u_char *raw, scrubbe_handle_t *checksum)
{
    return scrubbe_handle_of(scrubbe_text(raw, CHECKSUM_OFFSET), checksum);
}


bool
scrubbe_key_hash_of(ngx_str_t raw, scrubbe_key_hash_t *hash)
{
    scrubbe_digest_t digest;

    if (!scrubbe_digest_of(raw, &digest)) {
        return false;
    }

    scrubbe_base64url_encode(scrubbe_text(&digest, sizeof(digest)), hash->text);

    return true;
}


static bool
decode_hex(ngx_str_t text, scrubbe_digest_t *digest)
{
    for (size_t i = 0; i < text.len; i++) {
        u_char c = ngx_tolower(text.data[i]);
        u_char *byte = &digest->bytes[i / 2];

        if (!scrubbe_is_digit(c) && (c < 'a' || c > 'f')) {
            return false;
        }

        *byte = (u_char) (*byte << 4 | (c <= '9' ? c - '0' : c - 'a' + 10));
    }

    return true;
}


bool
scrubbe_key_hash_parse(ngx_str_t text, scrubbe_key_hash_t *hash)
{
    scrubbe_digest_t digest = { { 0 } };
    ngx_str_t bytes = scrubbe_text(&digest, sizeof(digest));

    /* PostgreSQL writes a bytea so. */
    bool is_hex =
        scrubbe_scan_literal(&text, "\\x") || text.len == 2 * sizeof(digest);

    if (is_hex ? text.len != 2 * sizeof(digest) || !decode_hex(text, &digest)
               : !scrubbe_base64_decode_any(text, &bytes, sizeof(digest))
                     || bytes.len != sizeof(digest))
    {
        return false;
    }

    scrubbe_base64url_encode(bytes, hash->text);

    return true;
}


bool
scrubbe_key_id_parse(ngx_str_t text, scrubbe_key_id_t *id)
{
    if (text.len != SCRUBBE_KEY_ID_LEN
        || !scrubbe_text_is_alphanumeric(text, "")) {
        return false;
    }

    memcpy(id, text.data, SCRUBBE_KEY_ID_LEN);

    return true;
}


bool
scrubbe_key_id_parse_of(const scrubbe_handle_t *owner, ngx_str_t text,
                        scrubbe_key_id_t *id)
{
    return scrubbe_key_id_parse(text, id)
           && memcmp(&id->owner, owner, sizeof(*owner)) == 0;
}


void
scrubbe_key_prefix(const scrubbe_key_id_t *id,
                   scrubbe_environment_t environment,
                   u_char out[SCRUBBE_KEY_PREFIX_LEN])
{
    const char *label =
        environment == SCRUBBE_PRODUCTION ? LIVE_LABEL : TEST_LABEL;

    memcpy(out, label, ID_OFFSET);
    memcpy(out + ID_OFFSET, id, SCRUBBE_KEY_PREFIX_LEN - ID_OFFSET);
}


bool
scrubbe_key_generate(const scrubbe_key_id_t *id,
                     scrubbe_environment_t environment,
                     u_char raw[SCRUBBE_KEY_LEN], scrubbe_key_hash_t *hash)
{
    scrubbe_handle_t checksum;

    scrubbe_key_prefix(id, environment, raw);
    memcpy(raw + ID_OFFSET, id, SCRUBBE_KEY_ID_LEN);

    if (!scrubbe_random_id(raw + SECRET_OFFSET, SECRET_LEN)
        || !checksum_of(raw, &checksum))
    {
        return false;
    }

    memcpy(raw + CHECKSUM_OFFSET, checksum.text, CHECKSUM_LEN);

    return scrubbe_key_hash_of(scrubbe_text(raw, SCRUBBE_KEY_LEN), hash);
}


bool
scrubbe_key_parse(ngx_str_t raw, scrubbe_key_id_t *id, scrubbe_key_hash_t *hash)
{
    ngx_str_t rest = raw;
    scrubbe_handle_t checksum;

    if (raw.len != SCRUBBE_KEY_LEN
        || !(scrubbe_scan_literal(&rest, LIVE_LABEL)
             || scrubbe_scan_literal(&rest, TEST_LABEL))
        || !scrubbe_text_is_alphanumeric(rest, "")
        || !checksum_of(raw.data, &checksum)
        || memcmp(raw.data + CHECKSUM_OFFSET, checksum.text, CHECKSUM_LEN) != 0)
    {
        return false;
    }

    memcpy(id, rest.data, SCRUBBE_KEY_ID_LEN);

    return scrubbe_key_hash_of(raw, hash);
}


bool
scrubbe_environment_parse(ngx_str_t text, scrubbe_environment_t *environment)
{
    text = scrubbe_text_trim(text);

    for (size_t i = 0; i < scrubbe_array_size(environment_names); i++) {
        if (scrubbe_text_equal_nocase(text, environment_names[i])) {
            *environment = (scrubbe_environment_t) i;
            return true;
        }
    }

    return false;
}


ngx_str_t
scrubbe_environment_name(scrubbe_environment_t environment)
{
    return environment_names[environment];
}
