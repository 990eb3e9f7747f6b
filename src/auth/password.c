#include "auth/password.h"

#include "auth/ids.h"
#include "auth/password_format.h"

#include <crypt.h>
#include <openssl/crypto.h>
#include <sys/mman.h>

#define BCRYPT_INPUT_MAX  72  /* bytes that bcrypt reads */
#define BCRYPT_DIGEST_LEN 31  /* characters at the end of its hash */
#define CRYPT_INPUT_MAX   511 /* bytes that libcrypt takes */

/*
 * When bcrypt matches 72 bytes, it says nothing of what follows them, and
 * hashing a mistyped tail would lock the owner out. So its successor covers
 * the same 72 bytes, and says so by this end of its salt.
 */
#define CUT_MARK     "bcrypt72"
#define CUT_MARK_LEN (sizeof(CUT_MARK) - 1)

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
is_cut(const scrubbe_argon2_t *argon2)
{
    return argon2->salt_len == our_argon2.salt_len + CUT_MARK_LEN
           && memcmp(argon2->salt + our_argon2.salt_len, CUT_MARK, CUT_MARK_LEN)
                  == 0;
}


static bool
compute_tag(ngx_str_t password, scrubbe_argon2_t *argon2)
{
    size_t len =
        is_cut(argon2) ? ngx_min(password.len, BCRYPT_INPUT_MAX) : password.len;
    argon2_context context = {
        .out = argon2->tag,
        .outlen = argon2->tag_len,
        .pwd = password.data,
        .pwdlen = (uint32_t) len,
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
make_hash(ngx_str_t password, bool cut, char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    scrubbe_argon2_t argon2 = our_argon2;

    if (cut) {
        memcpy(argon2.salt + argon2.salt_len, CUT_MARK, CUT_MARK_LEN);
        argon2.salt_len += CUT_MARK_LEN;
    }

    return scrubbe_random_bytes(argon2.salt, our_argon2.salt_len)
           && compute_tag(password, &argon2)
           && scrubbe_argon2_format(&argon2, out, SCRUBBE_PASSWORD_HASH_MAX);
}


bool
scrubbe_password_hash(ngx_str_t password, char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    return make_hash(password, false, out);
}


static scrubbe_password_verdict_t
verdict_of(const void *computed, const void *stored, size_t len)
{
    return CRYPTO_memcmp(computed, stored, len) == 0 ? SCRUBBE_PASSWORD_RIGHT
                                                     : SCRUBBE_PASSWORD_WRONG;
}


static scrubbe_password_verdict_t
verify_argon2(ngx_str_t password, const scrubbe_argon2_t *stored)
{
    scrubbe_argon2_t computed = *stored;

    if (!compute_tag(password, &computed)) {
        return SCRUBBE_PASSWORD_ERROR;
    }

    return verdict_of(computed.tag, stored->tag, stored->tag_len);
}


static scrubbe_password_verdict_t
refuse_slowly(ngx_str_t password)
{
    scrubbe_argon2_t argon2 = our_argon2;

    return compute_tag(password, &argon2) ? SCRUBBE_PASSWORD_WRONG
                                          : SCRUBBE_PASSWORD_ERROR;
}


/* Compares the hash from its byte number start on. */
static scrubbe_password_verdict_t
verify_crypt(ngx_str_t password, ngx_str_t hash, size_t start)
{
    char phrase[CRYPT_INPUT_MAX + 1] = "";
    char setting[SCRUBBE_PASSWORD_HASH_MAX] = "";
    struct crypt_data scratch = { 0 };
    scrubbe_password_verdict_t verdict = SCRUBBE_PASSWORD_ERROR;
    const char *computed;

    if (password.len > CRYPT_INPUT_MAX
        || scrubbe_text_contains(password, scrubbe_literal("\0")))
    {
        return SCRUBBE_PASSWORD_WRONG;
    }

    if (password.len > 0) {
        memcpy(phrase, password.data, password.len);
    }

    memcpy(setting, hash.data, hash.len);
    computed = crypt_r(phrase, setting, &scratch);

    if (computed != NULL && strlen(computed) == hash.len) {
        verdict =
            verdict_of(computed + start, setting + start, hash.len - start);
    }

    OPENSSL_cleanse(phrase, sizeof(phrase));
    OPENSSL_cleanse(&scratch, sizeof(scratch));

    return verdict;
}


scrubbe_password_verdict_t
scrubbe_password_verify(ngx_str_t password, ngx_str_t hash)
{
    scrubbe_hash_t parsed;

    if (scrubbe_hash_parse(hash, &parsed) != NULL) {
        return refuse_slowly(password);
    }

    switch (parsed.kind) {

    case SCRUBBE_HASH_ARGON2:
        return verify_argon2(password, &parsed.argon2);

    case SCRUBBE_HASH_BCRYPT:
        /* Only digests are compared: libraries spell a salt's end two ways. */
        password.len = ngx_min(password.len, BCRYPT_INPUT_MAX);
        return verify_crypt(password, hash, hash.len - BCRYPT_DIGEST_LEN);

    default:
        return verify_crypt(password, hash, 0);
    }
}


static bool
is_ours(const scrubbe_argon2_t *argon2)
{
    return argon2->type == our_argon2.type
           && argon2->version == our_argon2.version
           && argon2->memory == our_argon2.memory
           && argon2->passes == our_argon2.passes
           && argon2->lanes == our_argon2.lanes
           && (argon2->salt_len == our_argon2.salt_len || is_cut(argon2))
           && argon2->tag_len == our_argon2.tag_len;
}


bool
scrubbe_password_rehash(ngx_str_t password, ngx_str_t hash,
                        char out[SCRUBBE_PASSWORD_HASH_MAX])
{
    scrubbe_hash_t parsed;
    bool cut;

    if (scrubbe_hash_parse(hash, &parsed) != NULL
        || (parsed.kind == SCRUBBE_HASH_ARGON2 && is_ours(&parsed.argon2)))
    {
        return false;
    }

    cut = parsed.kind == SCRUBBE_HASH_BCRYPT
          || (parsed.kind == SCRUBBE_HASH_ARGON2 && is_cut(&parsed.argon2));

    return make_hash(password, cut && password.len >= BCRYPT_INPUT_MAX, out);
}


const char *
scrubbe_password_hash_problem(ngx_str_t hash)
{
    scrubbe_hash_t parsed;

    return scrubbe_hash_parse(hash, &parsed);
}
