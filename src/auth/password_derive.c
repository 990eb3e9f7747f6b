#include "auth/password_derive.h"

#include <openssl/err.h>
#include <openssl/hmac.h>

#define MD5_LEN     16
#define SHA256_LEN  32
#define SHA384_LEN  48
#define AES_KEY_LEN 32
#define AES_IV_LEN  16
#define APR1_ROUNDS 1000

#define WORDPRESS_KEY "wp-sha384"

/* OpenSSL's own limit is 32 MiB. Ours was checked when the hash was read. */
#define SCRYPT_MEMORY_ALLOWED ((uint64_t) 512 << 20)

/* Digests in a row. It keeps the first failure, so loops need no checks. */
typedef struct {
    EVP_MD_CTX *context;
    bool ok;
    u_char last[EVP_MAX_MD_SIZE];
    unsigned int len;
} chain_t;


static ngx_str_t
salt_of(const scrubbe_hash_t *hash)
{
    return scrubbe_text(hash->salt.data, hash->salt.len);
}


static void
chain_open(chain_t *chain, const EVP_MD *md)
{
    *chain = (chain_t){ .context = EVP_MD_CTX_new() };
    chain->ok = chain->context != NULL
                && EVP_DigestInit_ex(chain->context, md, NULL) == 1;
}


static void
chain_add(chain_t *chain, ngx_str_t bytes)
{
    chain->ok = chain->ok
                && EVP_DigestUpdate(chain->context, bytes.data, bytes.len) == 1;
}


static ngx_str_t
chain_last(const chain_t *chain)
{
    return scrubbe_text(chain->last, chain->len);
}


/* Ends one digest, and begins the next. */
static void
chain_next(chain_t *chain)
{
    chain->ok =
        chain->ok
        && EVP_DigestFinal_ex(chain->context, chain->last, &chain->len) == 1
        && EVP_DigestInit_ex(chain->context, NULL, NULL) == 1;
}


static bool
chain_close(chain_t *chain)
{
    EVP_MD_CTX_free(chain->context);
    OPENSSL_cleanse(chain->last, sizeof(chain->last));

    return chain->ok;
}


/* Takes the digest's bytes in that order, and six bits from the low end. */
static void
write_md5_text(const u_char *digest, const u_char order[MD5_LEN], u_char *out)
{
    static const char alphabet[] =
        "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    uint32_t bits = 0;
    unsigned count = 0;

    for (size_t i = 0; i < MD5_LEN; i++) {
        bits |= (uint32_t) digest[order[i]] << count;

        for (count += 8; count >= 6; count -= 6) {
            *out++ = alphabet[bits & 0x3f];
            bits >>= 6;
        }
    }

    *out = alphabet[bits];
}


static bool
derive_phpass(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out)
{
    static const u_char order[] = { 0, 1, 2,  3,  4,  5,  6,  7,
                                    8, 9, 10, 11, 12, 13, 14, 15 };
    chain_t chain;

    chain_open(&chain, hash->md);

    for (uint32_t round = 0; round <= hash->rounds; round++) {
        chain_add(&chain, round == 0 ? salt_of(hash) : chain_last(&chain));
        chain_add(&chain, password);
        chain_next(&chain);
    }

    write_md5_text(chain.last, order, out);

    return chain_close(&chain);
}


/* MD5-crypt with another prefix in its input, which libcrypt cannot do. */
static bool
derive_apr1(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out)
{
    static const u_char order[] = { 12, 6,  0, 13, 7, 1,  14, 8,
                                    2,  15, 9, 3,  5, 10, 4,  11 };
    chain_t chain;

    chain_open(&chain, hash->md);

    chain_add(&chain, password);
    chain_add(&chain, salt_of(hash));
    chain_add(&chain, password);
    chain_next(&chain);

    chain_add(&chain, password);
    chain_add(&chain, scrubbe_literal("$apr1$"));
    chain_add(&chain, salt_of(hash));

    for (size_t done = 0; done < password.len; done += MD5_LEN) {
        size_t len = ngx_min(password.len - done, MD5_LEN);

        chain_add(&chain, scrubbe_text(chain.last, len));
    }

    for (size_t bits = password.len; bits > 0; bits >>= 1) {
        chain_add(&chain, bits % 2 == 1 ? scrubbe_literal("\0")
                                        : scrubbe_text(password.data, 1));
    }

    chain_next(&chain);

    for (unsigned round = 0; round < APR1_ROUNDS; round++) {
        bool odd = round % 2 == 1;

        chain_add(&chain, odd ? password : chain_last(&chain));

        if (round % 3 != 0) {
            chain_add(&chain, salt_of(hash));
        }

        if (round % 7 != 0) {
            chain_add(&chain, password);
        }

        chain_add(&chain, odd ? chain_last(&chain) : password);
        chain_next(&chain);
    }

    write_md5_text(chain.last, order, out);

    return chain_close(&chain);
}


static bool
derive_digest(ngx_str_t first, ngx_str_t second, const scrubbe_hash_t *hash,
              u_char *out)
{
    chain_t chain;

    chain_open(&chain, hash->md);
    chain_add(&chain, first);
    chain_add(&chain, second);
    chain_next(&chain);

    for (uint32_t round = 1; round < hash->rounds; round++) {
        chain_add(&chain, chain_last(&chain));
        chain_next(&chain);
    }

    memcpy(out, chain.last, chain.len);

    return chain_close(&chain);
}


static bool
derive_pbkdf2(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out)
{
    return PKCS5_PBKDF2_HMAC((const char *) password.data, (int) password.len,
                             hash->salt.data, (int) hash->salt.len,
                             (int) hash->rounds, hash->md,
                             (int) hash->digest.len, out)
           == 1;
}


static bool
derive_scrypt(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out,
              size_t len)
{
    return EVP_PBE_scrypt((const char *) password.data, password.len,
                          hash->salt.data, hash->salt.len, hash->scrypt.n,
                          hash->scrypt.r, hash->scrypt.p, SCRYPT_MEMORY_ALLOWED,
                          out, len)
           == 1;
}


/* scrypt gives the key with which AES encrypts the project's signer key. */
static bool
derive_firebase(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out)
{
    static const u_char iv[AES_IV_LEN] = { 0 };
    const scrubbe_hash_bytes_t *signer_key = &hash->signer_key;
    EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
    u_char key[AES_KEY_LEN];
    int len = 0;
    bool ok;

    ok = cipher != NULL && derive_scrypt(password, hash, key, sizeof(key))
         && EVP_EncryptInit_ex(cipher, EVP_aes_256_ctr(), NULL, key, iv) == 1
         && EVP_EncryptUpdate(cipher, out, &len, signer_key->data,
                              (int) signer_key->len)
                == 1
         && (size_t) len == hash->digest.len;

    EVP_CIPHER_CTX_free(cipher);
    OPENSSL_cleanse(key, sizeof(key));

    return ok;
}


static bool
derive(ngx_str_t password, const scrubbe_hash_t *hash, u_char *out)
{
    switch (hash->kind) {

    case SCRUBBE_HASH_APR1:
        return derive_apr1(password, hash, out);

    case SCRUBBE_HASH_PHPASS:
        return derive_phpass(password, hash, out);

    case SCRUBBE_HASH_PBKDF2:
        return derive_pbkdf2(password, hash, out);

    case SCRUBBE_HASH_SCRYPT:
        return derive_scrypt(password, hash, out, hash->digest.len);

    case SCRUBBE_HASH_FIREBASE:
        return derive_firebase(password, hash, out);

    case SCRUBBE_HASH_SALT_FIRST:
        return derive_digest(salt_of(hash), password, hash, out);

    case SCRUBBE_HASH_SALT_LAST:
        return derive_digest(password, salt_of(hash), hash, out);

    default:
        return false;
    }
}


bool
scrubbe_hash_derive(ngx_str_t password, const scrubbe_hash_t *hash,
                    u_char out[SCRUBBE_HASH_BYTES_MAX])
{
    bool ok = derive(password, hash, out);

    ERR_clear_error();

    return ok;
}


static bool
prehash_as_django(ngx_str_t password, u_char *digest, u_char *out)
{
    static const char hex[] = "0123456789abcdef";

    if (EVP_Digest(password.data, password.len, digest, NULL, EVP_sha256(),
                   NULL)
        != 1)
    {
        return false;
    }

    for (size_t i = 0; i < SHA256_LEN; i++) {
        *out++ = hex[digest[i] >> 4];
        *out++ = hex[digest[i] & 0xf];
    }

    *out = '\0';

    return true;
}


static bool
prehash_as_wordpress(ngx_str_t password, u_char *digest, u_char *out)
{
    return HMAC(EVP_sha384(), WORDPRESS_KEY, sizeof(WORDPRESS_KEY) - 1,
                password.data, password.len, digest, NULL)
               != NULL
           && EVP_EncodeBlock(out, digest, SHA384_LEN) == SCRUBBE_PREHASH_LEN;
}


bool
scrubbe_hash_prehash(ngx_str_t password, scrubbe_hash_kind_t kind,
                     u_char out[SCRUBBE_PREHASH_LEN + 1])
{
    u_char digest[EVP_MAX_MD_SIZE];
    bool ok = kind == SCRUBBE_HASH_BCRYPT_SHA256
                  ? prehash_as_django(password, digest, out)
                  : prehash_as_wordpress(password, digest, out);

    OPENSSL_cleanse(digest, sizeof(digest));
    ERR_clear_error();

    return ok;
}
