#include "auth/password.h"

#include "auth/ids.h"
#include "auth/password_format.h"
#include "auth/password_imported.h"

#include <sys/mman.h>

#define MARK_LEN 8

/*
 * Some imported hashes match several passwords, and hashing the one that was
 * typed could lock the owner out. bcrypt says nothing of what follows 72
 * bytes, nor WordPress of white space at either end. So the successor covers
 * the same part of the password, and says so by a mark at the end of its salt.
 */
typedef enum {
    COVERS_ALL,
    COVERS_72_BYTES,
    COVERS_TRIMMED
} coverage_t;

static const char marks[][MARK_LEN + 1] = {
    [COVERS_72_BYTES] = "bcrypt72",
    [COVERS_TRIMMED] = "php-trim",
};

/* OWASP's minimum. */
static const scrubbe_argon2_t our_argon2 = {
    .type = Argon2_id,
    .version = ARGON2_VERSION_13,
    .memory = 19456,
    .passes = 2,
    .lanes = 1,
    .salt_len = 16,
    .tag_len = 32,
};


/* With malloc(), the arena of each thread in the pool would keep a block. */
static int
map_memory(uint8_t **memory, size_t size)
{
    void *block = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    /* libargon2 looks at the pointer, not at the result. */
    *memory = block == MAP_FAILED ? NULL : block;

    return *memory == NULL ? ARGON2_MEMORY_ALLOCATION_ERROR : ARGON2_OK;
}


static void
unmap_memory(uint8_t *memory, size_t size)
{
    (void) munmap(memory, size);
}


static bool
has_mark(const scrubbe_argon2_t *argon2, coverage_t coverage)
{
    return argon2->salt_len == our_argon2.salt_len + MARK_LEN
           && memcmp(argon2->salt + our_argon2.salt_len, marks[coverage],
                     MARK_LEN)
                  == 0;
}


static coverage_t
coverage_of(const scrubbe_argon2_t *argon2)
{
    if (has_mark(argon2, COVERS_72_BYTES)) {
        return COVERS_72_BYTES;
    }

    return has_mark(argon2, COVERS_TRIMMED) ? COVERS_TRIMMED : COVERS_ALL;
}


static ngx_str_t
covered_part(ngx_str_t password, coverage_t coverage)
{
    if (coverage == COVERS_72_BYTES) {
        password.len = ngx_min(password.len, SCRUBBE_BCRYPT_INPUT_MAX);
    }

    return coverage == COVERS_TRIMMED ? scrubbe_php_trim(password) : password;
}


static bool
compute_tag(ngx_str_t password, scrubbe_argon2_t *argon2)
{
    ngx_str_t part = covered_part(password, coverage_of(argon2));
    argon2_context context = {
        .out = argon2->tag,
        .outlen = argon2->tag_len,
        .pwd = part.data,
        .pwdlen = (uint32_t) part.len,
        .salt = argon2->salt,
        .saltlen = argon2->salt_len,
        .t_cost = argon2->passes,
        .m_cost = argon2->memory,
        .lanes = argon2->lanes,
        .threads = 1,
        .version = argon2->version,
        .allocate_cbk = map_memory,
        .free_cbk = unmap_memory,
    };

    return argon2_ctx(&context, argon2->type) == ARGON2_OK;
}


static bool
make_hash(ngx_str_t password, coverage_t coverage,
          char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    scrubbe_argon2_t argon2 = our_argon2;

    if (coverage != COVERS_ALL) {
        memcpy(argon2.salt + argon2.salt_len, marks[coverage], MARK_LEN);
        argon2.salt_len += MARK_LEN;
    }

    return scrubbe_random_bytes(argon2.salt, our_argon2.salt_len)
           && compute_tag(password, &argon2)
           && scrubbe_argon2_format(&argon2, out, SCRUBBE_PASSWORD_HASH_MAX);
}


bool
scrubbe_password_hash(ngx_str_t password, char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    return make_hash(password, COVERS_ALL, out);
}


static scrubbe_password_verdict_t
verify_argon2(ngx_str_t password, const scrubbe_argon2_t *stored)
{
    scrubbe_argon2_t computed = *stored;

    if (!compute_tag(password, &computed)) {
        return SCRUBBE_PASSWORD_ERROR;
    }

    return scrubbe_verdict_of(computed.tag, stored->tag, stored->tag_len);
}


static scrubbe_password_verdict_t
refuse_slowly(ngx_str_t password)
{
    scrubbe_argon2_t argon2 = our_argon2;

    return compute_tag(password, &argon2) ? SCRUBBE_PASSWORD_WRONG
                                          : SCRUBBE_PASSWORD_ERROR;
}


static bool
is_quick(scrubbe_hash_kind_t kind)
{
    return kind == SCRUBBE_HASH_MD5_CRYPT || kind == SCRUBBE_HASH_APR1
           || kind == SCRUBBE_HASH_PHPASS || kind == SCRUBBE_HASH_SALT_FIRST
           || kind == SCRUBBE_HASH_SALT_LAST;
}


scrubbe_password_verdict_t
scrubbe_password_verify(ngx_str_t password, ngx_str_t hash)
{
    scrubbe_hash_t parsed;
    scrubbe_password_verdict_t verdict;

    if (scrubbe_hash_parse(hash, &parsed) != NULL) {
        return refuse_slowly(password);
    }

    if (parsed.kind == SCRUBBE_HASH_ARGON2) {
        return verify_argon2(password, &parsed.argon2);
    }

    verdict = scrubbe_imported_verify(password, &parsed);

    /* An instant refusal would show that the user exists. */
    return verdict == SCRUBBE_PASSWORD_WRONG && is_quick(parsed.kind)
               ? refuse_slowly(password)
               : verdict;
}


static bool
is_ours(ngx_str_t text, const scrubbe_argon2_t *argon2)
{
    return scrubbe_text_starts_with(text, scrubbe_literal("$argon2"))
           && argon2->type == our_argon2.type
           && argon2->version == our_argon2.version
           && argon2->memory == our_argon2.memory
           && argon2->passes == our_argon2.passes
           && argon2->lanes == our_argon2.lanes
           && (argon2->salt_len == our_argon2.salt_len
               || coverage_of(argon2) != COVERS_ALL)
           && argon2->tag_len == our_argon2.tag_len;
}


static coverage_t
successor_coverage(ngx_str_t password, const scrubbe_hash_t *hash)
{
    coverage_t coverage = COVERS_ALL;

    if (hash->wordpress) {
        coverage = COVERS_TRIMMED;

    } else if (hash->kind == SCRUBBE_HASH_BCRYPT) {
        coverage = COVERS_72_BYTES;

    } else if (hash->kind == SCRUBBE_HASH_ARGON2) {
        coverage = coverage_of(&hash->argon2);
    }

    /* A shorter password has been matched in full. */
    if (coverage == COVERS_72_BYTES && password.len < SCRUBBE_BCRYPT_INPUT_MAX)
    {
        return COVERS_ALL;
    }

    return coverage;
}


bool
scrubbe_password_rehash(ngx_str_t password, ngx_str_t hash,
                        char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    scrubbe_hash_t parsed;

    if (scrubbe_hash_parse(hash, &parsed) != NULL
        || is_ours(hash, &parsed.argon2)) {
        return false;
    }

    /* The true password may be this one without its backslashes. */
    if (parsed.wordpress && scrubbe_php_looks_slashed(password)) {
        return false;
    }

    return make_hash(password, successor_coverage(password, &parsed), out);
}


const char *
scrubbe_password_hash_problem(ngx_str_t hash)
{
    scrubbe_hash_t parsed;

    return scrubbe_hash_parse(hash, &parsed);
}
