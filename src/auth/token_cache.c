/* A digest picks one set of a few entries, which are replaced in turn. */

#include "auth/token_cache.h"

#include <openssl/crypto.h>

#define WAYS 8
#define SETS (SCRUBBE_TOKEN_CACHE_ENTRIES / WAYS)

typedef struct {
    u_char oldest;
    u_char hints[WAYS]; /* a byte of each digest, to spare comparisons */

    /* A value follows its digest, which spares a cache miss. */
    u_char entries[];
} set_t;

#define entry_size(cache) (sizeof(scrubbe_digest_t) + (cache)->value_size)
#define set_size(cache)   (sizeof(set_t) + WAYS * entry_size(cache))


static set_t *
set_of(const scrubbe_token_cache_t *cache, const scrubbe_digest_t *token)
{
    size_t index = ((size_t) token->bytes[0] << 8 | token->bytes[1]) % SETS;

    return (set_t *) (cache->sets + index * set_size(cache));
}


static u_char
hint_of(const scrubbe_digest_t *token)
{
    return token->bytes[2];
}


bool
scrubbe_token_cache_find(const scrubbe_token_cache_t *cache,
                         const scrubbe_digest_t *token, void *value)
{
    const set_t *set;

    if (cache->sets == NULL) {
        return false;
    }

    set = set_of(cache, token);

    for (size_t way = 0; way < WAYS; way++) {
        const u_char *entry = set->entries + way * entry_size(cache);

        if (set->hints[way] == hint_of(token)
            && CRYPTO_memcmp(entry, token, sizeof(*token)) == 0)
        {
            memcpy(value, entry + sizeof(*token), cache->value_size);
            return true;
        }
    }

    return false;
}


void
scrubbe_token_cache_store(scrubbe_token_cache_t *cache,
                          const scrubbe_digest_t *token, const void *value)
{
    u_char *entry;
    set_t *set;

    if (cache->sets == NULL) {
        cache->sets = calloc(SETS, set_size(cache));
        if (cache->sets == NULL) {
            return;
        }
    }

    set = set_of(cache, token);
    entry = set->entries + set->oldest * entry_size(cache);

    set->hints[set->oldest] = hint_of(token);
    memcpy(entry, token, sizeof(*token));
    memcpy(entry + sizeof(*token), value, cache->value_size);

    set->oldest = (set->oldest + 1) % WAYS;
}


void
scrubbe_token_cache_clear(scrubbe_token_cache_t *cache)
{
    free(cache->sets);
    cache->sets = NULL;
}
