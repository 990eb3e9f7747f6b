/* A digest picks one set of a few entries, which are replaced in turn. */

#include "auth/token_cache.h"

#include <openssl/crypto.h>

#define WAYS 8
#define SETS (SCRUBBE_TOKEN_CACHE_ENTRIES / WAYS)

typedef struct scrubbe_token_cache_set_s {
    u_char oldest;
    u_char hints[WAYS]; /* a byte of each digest, to spare comparisons */
    scrubbe_digest_t digests[WAYS];
} set_t;


static size_t
set_index(const scrubbe_digest_t *token)
{
    return ((size_t) token->bytes[0] << 8 | token->bytes[1]) % SETS;
}


static u_char
hint_of(const scrubbe_digest_t *token)
{
    return token->bytes[2];
}


static u_char *
value_at(const scrubbe_token_cache_t *cache, const set_t *set, size_t way)
{
    size_t entry = (size_t) (set - cache->sets) * WAYS + way;

    return cache->values + entry * cache->value_size;
}


bool
scrubbe_token_cache_find(const scrubbe_token_cache_t *cache,
                         const scrubbe_digest_t *token, void *value)
{
    const set_t *set;

    if (cache->sets == NULL) {
        return false;
    }

    set = &cache->sets[set_index(token)];

    for (size_t way = 0; way < WAYS; way++) {
        if (set->hints[way] == hint_of(token)
            && CRYPTO_memcmp(&set->digests[way], token, sizeof(*token)) == 0)
        {
            memcpy(value, value_at(cache, set, way), cache->value_size);
            return true;
        }
    }

    return false;
}


void
scrubbe_token_cache_store(scrubbe_token_cache_t *cache,
                          const scrubbe_digest_t *token, const void *value)
{
    set_t *set;

    if (cache->sets == NULL) {
        cache->sets = calloc(SETS, sizeof(set_t) + WAYS * cache->value_size);
        if (cache->sets == NULL) {
            return;
        }

        cache->values = (u_char *) &cache->sets[SETS];
    }

    set = &cache->sets[set_index(token)];

    set->hints[set->oldest] = hint_of(token);
    set->digests[set->oldest] = *token;
    memcpy(value_at(cache, set, set->oldest), value, cache->value_size);

    set->oldest = (set->oldest + 1) % WAYS;
}


void
scrubbe_token_cache_clear(scrubbe_token_cache_t *cache)
{
    free(cache->sets);
    cache->sets = NULL;
    cache->values = NULL;
}
