#include "auth/password_kdf_format.h"

#include "auth/password.h"
#include "text/scan.h"

/* Each limit is one to two seconds of one core. */
#define PBKDF2_WORK_MAX      5000000 /* iterations times blocks of output */
#define PBKDF2_WIDE_WORK_MAX 2500000 /* the same for SHA-384 and SHA-512 */
#define SCRYPT_MEMORY_MAX    2097152 /* N times r, in units of 128 bytes */
#define SCRYPT_WORK_MAX      4194304 /* N times r times p */
#define SCRYPT_WIDTH_MAX     1024    /* r times p, which its PBKDF2 fills */

#define DIGEST_MIN        16
#define SHA256_LEN        32
#define PYTHON_SCRYPT_LEN 64
#define SCRYPT_LOG_N_MAX  62

#define SPRING_KEY_LEN        32
#define SPRING_5_5_SALT_LEN   8
#define SPRING_5_5_ITERATIONS 185000
#define SPRING_5_8_SALT_LEN   16
#define SPRING_5_8_ITERATIONS 310000

#define ASPNET_SALT_LEN      16 /* in version 3, at least */
#define ASPNET_V2_TEXT_LEN   68
#define ASPNET_V2_ITERATIONS 1000
#define ASPNET_V3_TEXT_MIN   60
#define ASPNET_V3_HEADER_LEN 13

static const char damaged_pbkdf2[] = "is a damaged or incomplete PBKDF2 hash";
static const char damaged_scrypt[] = "is a damaged or incomplete scrypt hash";
static const char damaged_aspnet[] =
    "is a damaged or incomplete ASP.NET Identity hash";


static const char *
set_pbkdf2_cost(scrubbe_hash_t *hash, int64_t iterations)
{
    size_t block_len = EVP_MD_size(hash->md);
    int64_t blocks = (int64_t) ((hash->digest.len + block_len - 1) / block_len);

    if (iterations == 0 || hash->digest.len < DIGEST_MIN) {
        return damaged_pbkdf2;
    }

    if (block_len > SHA256_LEN && iterations > PBKDF2_WIDE_WORK_MAX / blocks) {
        return "has a PBKDF2 cost (iterations times blocks of output) above "
               "2500000, which would stall logins";
    }

    if (iterations > PBKDF2_WORK_MAX / blocks) {
        return "has a PBKDF2 cost (iterations times blocks of output) above "
               "5000000, which would stall logins";
    }

    hash->rounds = (uint32_t) iterations;

    return NULL;
}


/* ITERATIONS$SALT$DIGEST. A digest of another length has been cut off. */
static const char *
read_python_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash,
                   bool (*add_digest)(scrubbe_hash_bytes_t *, ngx_str_t))
{
    int64_t iterations;

    if (!scrubbe_hash_scan_cost(&rest, "", &iterations)
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_hash_add_text(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || !add_digest(&hash->digest, rest)
        || hash->digest.len != (size_t) EVP_MD_size(hash->md))
    {
        return damaged_pbkdf2;
    }

    return set_pbkdf2_cost(hash, iterations);
}


const char *
scrubbe_read_django_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    return read_python_pbkdf2(rest, hash, scrubbe_hash_add_base64);
}


const char *
scrubbe_read_werkzeug_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    return read_python_pbkdf2(rest, hash, scrubbe_hash_add_hex);
}


/* passlib writes "." for "+". */
static bool
add_passlib_base64(scrubbe_hash_bytes_t *bytes, ngx_str_t text)
{
    u_char standard[SCRUBBE_PASSWORD_HASH_MAX];

    if (text.len > sizeof(standard)) {
        return false;
    }

    for (size_t i = 0; i < text.len; i++) {
        standard[i] = text.data[i] == '.' ? '+' : text.data[i];
    }

    return scrubbe_hash_add_base64(bytes, scrubbe_text(standard, text.len));
}


/* i=ITERATIONS[,l=LENGTH]$SALT$DIGEST, or passlib's ITERATIONS$SALT$DIGEST. */
const char *
scrubbe_read_phc_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    int64_t iterations, len = 0;

    if (scrubbe_hash_scan_cost(&rest, "i=", &iterations)) {
        (void) scrubbe_hash_scan_cost(&rest, ",l=", &len);

    } else if (scrubbe_hash_scan_cost(&rest, "", &iterations)) {
        len = EVP_MD_size(hash->md);

    } else {
        return damaged_pbkdf2;
    }

    if (!scrubbe_scan_literal(&rest, "$")
        || !add_passlib_base64(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || !add_passlib_base64(&hash->digest, rest)
        || (len != 0 && len != (int64_t) hash->digest.len))
    {
        return damaged_pbkdf2;
    }

    return set_pbkdf2_cost(hash, iterations);
}


/* Spring stores no parameters: these are its defaults for each prefix. */
const char *
scrubbe_read_spring_5_5_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    return scrubbe_hash_read_salted_hex(rest, SPRING_5_5_SALT_LEN,
                                        SPRING_KEY_LEN, hash)
               ? set_pbkdf2_cost(hash, SPRING_5_5_ITERATIONS)
               : damaged_pbkdf2;
}


const char *
scrubbe_read_spring_5_8_pbkdf2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    return scrubbe_hash_read_salted_hex(rest, SPRING_5_8_SALT_LEN,
                                        SPRING_KEY_LEN, hash)
               ? set_pbkdf2_cost(hash, SPRING_5_8_ITERATIONS)
               : damaged_pbkdf2;
}


/* Padded base64 of 49 bytes, of which the first is 0. */
static bool
is_aspnet_v2(ngx_str_t text)
{
    return text.len == ASPNET_V2_TEXT_LEN && text.data[0] == 'A'
           && text.data[1] >= 'A' && text.data[1] <= 'P'
           && scrubbe_text_ends_with(text, scrubbe_literal("=="))
           && scrubbe_text_is_alphanumeric(
               scrubbe_text(text.data, text.len - 2), "+/");
}


/* Version 3 starts with the byte 1 and a small number of 32 bits. */
bool
scrubbe_is_aspnet_hash(ngx_str_t text)
{
    return is_aspnet_v2(text)
           || (text.len >= ASPNET_V3_TEXT_MIN
               && scrubbe_text_starts_with(text, scrubbe_literal("AQAAAA"))
               && scrubbe_text_is_alphanumeric(text, "+/="));
}


static uint32_t
big_endian(const u_char *bytes)
{
    return (uint32_t) bytes[0] << 24 | (uint32_t) bytes[1] << 16
           | (uint32_t) bytes[2] << 8 | bytes[3];
}


/*
 * A version byte, the salt and the digest. After its byte, version 3 has
 * three numbers: the hash function, the iterations and the salt's length.
 */
const char *
scrubbe_read_aspnet(ngx_str_t rest, scrubbe_hash_t *hash)
{
    const EVP_MD *functions[] = { EVP_sha1(), EVP_sha256(), EVP_sha512() };
    scrubbe_hash_bytes_t all = { 0 };
    uint32_t function = 0, iterations = ASPNET_V2_ITERATIONS;
    size_t header_len = 1, salt_len = ASPNET_SALT_LEN;
    ngx_str_t body;

    if (rest.len % 4 != 0 || !scrubbe_hash_add_base64(&all, rest)
        || all.len < ASPNET_V3_HEADER_LEN)
    {
        return damaged_aspnet;
    }

    if (all.data[0] != 0) {
        header_len = ASPNET_V3_HEADER_LEN;
        function = big_endian(all.data + 1);
        iterations = big_endian(all.data + 5);
        salt_len = big_endian(all.data + 9);
    }

    body = scrubbe_text(all.data + header_len, all.len - header_len);

    if (function >= scrubbe_array_size(functions) || salt_len < ASPNET_SALT_LEN
        || salt_len > body.len
        || !scrubbe_hash_add_bytes(&hash->salt,
                                   scrubbe_text(body.data, salt_len))
        || !scrubbe_hash_add_bytes(&hash->digest,
                                   scrubbe_text_skip(body, salt_len)))
    {
        return damaged_aspnet;
    }

    hash->kind = SCRUBBE_HASH_PBKDF2;
    hash->md = functions[function];

    return set_pbkdf2_cost(hash, iterations);
}


static const char *
set_scrypt_cost(scrubbe_hash_t *hash, int64_t n, int64_t r, int64_t p)
{
    /* RFC 7914 wants N below 2^(16 r), which a larger r always meets here. */
    if (n < 2 || (n & (n - 1)) != 0 || r == 0 || p == 0
        || (r == 1 && n > UINT16_MAX) || hash->digest.len < DIGEST_MIN)
    {
        return damaged_scrypt;
    }

    if (n > SCRYPT_MEMORY_MAX / r) {
        return "has a scrypt memory cost (N times r) above 2097152 (256 MiB), "
               "which would stall logins";
    }

    if (p > SCRYPT_WORK_MAX / (n * r)) {
        return "has a scrypt cost (N times r times p) above 4194304, which "
               "would stall logins";
    }

    if (r * p > SCRYPT_WIDTH_MAX) {
        return "has a scrypt cost (r times p) above 1024, which would stall "
               "logins";
    }

    hash->scrypt = (scrubbe_scrypt_t){ .n = (uint32_t) n,
                                       .r = (uint32_t) r,
                                       .p = (uint32_t) p };

    return NULL;
}


/* What would overflow is far above the limit either way. */
static int64_t
two_to_the(int64_t power)
{
    return (int64_t) 1 << ngx_min(power, SCRYPT_LOG_N_MAX);
}


/* N$SALT$r$p$DIGEST */
const char *
scrubbe_read_django_scrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    int64_t n, r, p;

    if (!scrubbe_hash_scan_cost(&rest, "", &n)
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_hash_add_text(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || !scrubbe_hash_scan_cost(&rest, "", &r)
        || !scrubbe_hash_scan_cost(&rest, "$", &p)
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_hash_add_base64(&hash->digest, rest)
        || hash->digest.len != PYTHON_SCRYPT_LEN)
    {
        return damaged_scrypt;
    }

    return set_scrypt_cost(hash, n, r, p);
}


/* N:r:p$SALT$DIGEST */
const char *
scrubbe_read_werkzeug_scrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    int64_t n, r, p;

    if (!scrubbe_hash_scan_cost(&rest, "", &n)
        || !scrubbe_hash_scan_cost(&rest, ":", &r)
        || !scrubbe_hash_scan_cost(&rest, ":", &p)
        || !scrubbe_scan_literal(&rest, "$")
        || !scrubbe_hash_add_text(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || !scrubbe_hash_add_hex(&hash->digest, rest)
        || hash->digest.len != PYTHON_SCRYPT_LEN)
    {
        return damaged_scrypt;
    }

    return set_scrypt_cost(hash, n, r, p);
}


/* COSTS$SALT$DIGEST. COSTS is hexadecimal: a byte each for log2(N), r and p. */
const char *
scrubbe_read_spring_scrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    ngx_str_t written = scrubbe_text_cut(&rest, '$');
    u_char digits[] = { '0', '0', '0', '0', '0', '0' };
    scrubbe_hash_bytes_t costs = { 0 };

    if (written.len == 0 || written.len > sizeof(digits)) {
        return damaged_scrypt;
    }

    memcpy(digits + sizeof(digits) - written.len, written.data, written.len);

    if (!scrubbe_hash_add_hex(&costs, scrubbe_text(digits, sizeof(digits)))
        || !scrubbe_hash_add_base64(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || !scrubbe_hash_add_base64(&hash->digest, rest))
    {
        return damaged_scrypt;
    }

    return set_scrypt_cost(hash, two_to_the(costs.data[0]), costs.data[1],
                           costs.data[2]);
}


/* v=1,n=LOG2_N,r=R,p=P[,ss=SALT_SEPARATOR],sk=SIGNER_KEY$SALT$DIGEST */
const char *
scrubbe_read_firebase_scrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    ngx_str_t settings = scrubbe_text_cut(&rest, '$');
    ngx_str_t separator = scrubbe_literal("");
    int64_t log_n, r, p;

    if (!scrubbe_hash_scan_cost(&settings, "v=1,n=", &log_n)
        || !scrubbe_hash_scan_cost(&settings, ",r=", &r)
        || !scrubbe_hash_scan_cost(&settings, ",p=", &p)
        || !scrubbe_scan_literal(&settings, ","))
    {
        return damaged_scrypt;
    }

    if (scrubbe_scan_literal(&settings, "ss=")) {
        separator = scrubbe_text_cut(&settings, ',');
    }

    /* The digest is the signer key, encrypted. */
    if (!scrubbe_scan_literal(&settings, "sk=")
        || !scrubbe_hash_add_base64(&hash->signer_key, settings)
        || !scrubbe_hash_add_base64(&hash->salt, scrubbe_text_cut(&rest, '$'))
        || (separator.len > 0
            && !scrubbe_hash_add_base64(&hash->salt, separator))
        || !scrubbe_hash_add_base64(&hash->digest, rest)
        || hash->digest.len != hash->signer_key.len)
    {
        return damaged_scrypt;
    }

    return set_scrypt_cost(hash, two_to_the(log_n), r, p);
}
