#include "auth/password_format.h"

#include "auth/password.h"
#include "text/base64url.h"
#include "text/scan.h"

/* Each limit is about a second of one core. */
#define BCRYPT_COST_MAX      14
#define SHA_CRYPT_ROUNDS_MAX 1000000
#define ARGON2_MEMORY_MAX    262144  /* KiB */
#define ARGON2_WORK_MAX      1048576 /* KiB times passes */
#define ARGON2_LANES_MAX     64

#define BCRYPT_COST_MIN      4
#define BCRYPT_TAIL_LEN      53 /* salt and digest */
#define SHA_CRYPT_ROUNDS_MIN 1000
#define SHA_CRYPT_SALT_MAX   16
#define SHA256_CRYPT_LEN     43
#define SHA512_CRYPT_LEN     86
#define ARGON2_TAG_MIN       12
#define ARGON2_LANE_MEMORY   8 /* KiB, at least */

#define COST_DIGITS_MAX 18

static const char damaged_argon2[] = "is a damaged or incomplete Argon2 hash";


static bool
scan_cost(ngx_str_t *rest, const char *name, int64_t *cost)
{
    ngx_str_t after = *rest;

    if (!scrubbe_scan_literal(&after, name)
        || scrubbe_text_starts_with(after, scrubbe_literal("0"))
        || !scrubbe_scan_number(&after, 1, COST_DIGITS_MAX, cost))
    {
        return false;
    }

    *rest = after;

    return true;
}


static bool
is_crypt_text(ngx_str_t text, size_t len)
{
    return text.len == len && scrubbe_text_is_alphanumeric(text, "./");
}


static const char *
bcrypt_problem(ngx_str_t rest)
{
    int64_t cost;

    if (!scrubbe_scan_number(&rest, 2, 2, &cost) || cost < BCRYPT_COST_MIN
        || !scrubbe_scan_literal(&rest, "$")
        || !is_crypt_text(rest, BCRYPT_TAIL_LEN))
    {
        return "is a damaged or incomplete bcrypt hash";
    }

    if (cost > BCRYPT_COST_MAX) {
        return "has a bcrypt cost above 14, which would stall logins";
    }

    return NULL;
}


static const char *
sha_crypt_problem(ngx_str_t rest, size_t digest_len)
{
    static const char damaged[] = "is a damaged or incomplete SHA-crypt hash";
    int64_t rounds;
    ngx_str_t salt;

    if (scan_cost(&rest, "rounds=", &rounds)) {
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

    /* Of the symbols, these are all that libcrypt takes in a salt. */
    if (salt.len > SHA_CRYPT_SALT_MAX
        || !scrubbe_text_is_alphanumeric(salt, "./\"#%&'()+,-<=>?@[]^_`{|}~")
        || scrubbe_text_starts_with(salt, scrubbe_literal("rounds="))
        || !is_crypt_text(rest, digest_len))
    {
        return damaged;
    }

    return NULL;
}


/* Libraries differ in the order of the three. */
static const char *
read_argon2_costs(ngx_str_t costs, scrubbe_argon2_t *argon2)
{
    int64_t memory = 0, passes = 0, lanes = 0;

    do {
        if (!scan_cost(&costs, "m=", &memory)
            && !scan_cost(&costs, "t=", &passes)
            && !scan_cost(&costs, "p=", &lanes))
        {
            return damaged_argon2;
        }
    } while (scrubbe_scan_literal(&costs, ","));

    if (costs.len > 0 || memory == 0 || passes == 0 || lanes == 0
        || memory < lanes * ARGON2_LANE_MEMORY)
    {
        return damaged_argon2;
    }

    if (memory > ARGON2_MEMORY_MAX) {
        return "has an Argon2 memory cost above m=262144 (256 MiB), which "
               "would stall logins";
    }

    if (passes > ARGON2_WORK_MAX / memory) {
        return "has an Argon2 cost (m times t) above 1048576, which would "
               "stall logins";
    }

    if (lanes > ARGON2_LANES_MAX) {
        return "has an Argon2 cost above p=64, which would stall logins";
    }

    argon2->memory = (uint32_t) memory;
    argon2->passes = (uint32_t) passes;
    argon2->lanes = (uint32_t) lanes;

    return NULL;
}


/* Returns the length, or 0. */
static uint32_t
read_argon2_bytes(ngx_str_t text, u_char out[SCRUBBE_ARGON2_BYTES_MAX])
{
    ngx_str_t bytes = scrubbe_text(out, 0);

    return scrubbe_base64_decode_any(text, &bytes, SCRUBBE_ARGON2_BYTES_MAX)
               ? (uint32_t) bytes.len
               : 0;
}


static const char *
read_argon2(ngx_str_t rest, scrubbe_argon2_t *argon2)
{
    const char *problem;

    if (scrubbe_scan_literal(&rest, "id$")) {
        argon2->type = Argon2_id;

    } else if (scrubbe_scan_literal(&rest, "i$")) {
        argon2->type = Argon2_i;

    } else if (scrubbe_scan_literal(&rest, "d$")) {
        argon2->type = Argon2_d;

    } else {
        return damaged_argon2;
    }

    if (scrubbe_scan_literal(&rest, "v=19$")) {
        argon2->version = ARGON2_VERSION_13;

    } else {
        (void) scrubbe_scan_literal(&rest, "v=16$");
        argon2->version = ARGON2_VERSION_10;
    }

    problem = read_argon2_costs(scrubbe_text_cut(&rest, '$'), argon2);
    if (problem != NULL) {
        return problem;
    }

    argon2->salt_len =
        read_argon2_bytes(scrubbe_text_cut(&rest, '$'), argon2->salt);
    argon2->tag_len = read_argon2_bytes(rest, argon2->tag);

    if (argon2->salt_len < ARGON2_MIN_SALT_LENGTH
        || argon2->tag_len < ARGON2_TAG_MIN)
    {
        return damaged_argon2;
    }

    return NULL;
}


const char *
scrubbe_hash_parse(ngx_str_t text, scrubbe_hash_t *hash)
{
    if (text.len >= SCRUBBE_PASSWORD_HASH_MAX) {
        return "must be at most 255 bytes long";
    }

    if (scrubbe_scan_literal(&text, "$argon2")) {
        hash->kind = SCRUBBE_HASH_ARGON2;
        return read_argon2(text, &hash->argon2);
    }

    if (scrubbe_scan_literal(&text, "$2a$")
        || scrubbe_scan_literal(&text, "$2b$")
        || scrubbe_scan_literal(&text, "$2y$"))
    {
        hash->kind = SCRUBBE_HASH_BCRYPT;
        return bcrypt_problem(text);
    }

    hash->kind = SCRUBBE_HASH_SHA_CRYPT;

    if (scrubbe_scan_literal(&text, "$5$")) {
        return sha_crypt_problem(text, SHA256_CRYPT_LEN);
    }

    if (scrubbe_scan_literal(&text, "$6$")) {
        return sha_crypt_problem(text, SHA512_CRYPT_LEN);
    }

    return "must be a bcrypt ($2a$, $2b$, $2y$), Argon2 or SHA-crypt ($5$, "
           "$6$) hash";
}


/* Argon2 uses the standard alphabet, with no padding. */
static void
encode_argon2_bytes(const u_char *bytes, size_t len, char *out)
{
    ngx_str_t text =
        scrubbe_base64url_encode(scrubbe_text(bytes, len), (u_char *) out);

    for (size_t i = 0; i < text.len; i++) {
        if (out[i] == '-' || out[i] == '_') {
            out[i] = out[i] == '-' ? '+' : '/';
        }
    }

    out[text.len] = '\0';
}


bool
scrubbe_argon2_format(const scrubbe_argon2_t *argon2, char *out, size_t room)
{
    char salt[scrubbe_base64url_len(SCRUBBE_ARGON2_BYTES_MAX) + 1];
    char tag[sizeof(salt)];
    int len;

    encode_argon2_bytes(argon2->salt, argon2->salt_len, salt);
    encode_argon2_bytes(argon2->tag, argon2->tag_len, tag);

    len = snprintf(out, room, "$%s$v=%u$m=%u,t=%u,p=%u$%s$%s",
                   argon2_type2string(argon2->type, 0), argon2->version,
                   argon2->memory, argon2->passes, argon2->lanes, salt, tag);

    return len > 0 && (size_t) len < room;
}
