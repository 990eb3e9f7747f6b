/*
 * Remembers a value of fixed size for each of the tokens verified last. It
 * keeps their digests, never the tokens. Not for use from threads.
 */

#ifndef SCRUBBE_TOKEN_CACHE_H
#define SCRUBBE_TOKEN_CACHE_H

#include "auth/digest.h"

#define SCRUBBE_TOKEN_CACHE_ENTRIES 32768

/* Set value_size, and leave the rest zero. The first store allocates. */
typedef struct {
    size_t value_size;
    u_char *sets;
} scrubbe_token_cache_t;

/* Copies the value out, if the cache has it. */
bool scrubbe_token_cache_find(const scrubbe_token_cache_t *cache,
                              const scrubbe_digest_t *token, void *value);

/* May push an older entry out. With no memory, it stores nothing. */
void scrubbe_token_cache_store(scrubbe_token_cache_t *cache,
                               const scrubbe_digest_t *token,
                               const void *value);

/* Forgets everything and frees the memory; the cache stays usable. */
void scrubbe_token_cache_clear(scrubbe_token_cache_t *cache);

#endif
