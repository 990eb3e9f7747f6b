#include "auth/token_cache.h"

#include "tap.h"


static scrubbe_digest_t
digest_of(size_t number)
{
    scrubbe_digest_t digest = { 0 };

    scrubbe_digest_of(scrubbe_text(&number, sizeof(number)), &digest);

    return digest;
}


/* Asks for each, stores what is missing, and counts the right answers. */
static size_t
count_hits(scrubbe_token_cache_t *cache, size_t first, size_t count)
{
    size_t hits = 0;

    for (size_t number = first; number < first + count; number++) {
        scrubbe_digest_t digest = digest_of(number);
        size_t value;

        if (scrubbe_token_cache_find(cache, &digest, &value)) {
            hits += value == number;

        } else {
            scrubbe_token_cache_store(cache, &digest, &number);
        }
    }

    return hits;
}


int
main(void)
{
    scrubbe_token_cache_t cache = { .value_size = sizeof(size_t) };
    scrubbe_digest_t near = digest_of(0);
    size_t value, hits;

    ok(!scrubbe_token_cache_find(&cache, &near, &value) && cache.sets == NULL,
       "a look-up allocates nothing");

    ok(count_hits(&cache, 0, 10000) == 0, "nothing is found at first");
    hits = count_hits(&cache, 0, 10000);
    ok(hits >= 9900, "%zu of 10,000 tokens in rotation are found", hits);

    near.bytes[SCRUBBE_DIGEST_LEN - 1] ^= 1;
    ok(!scrubbe_token_cache_find(&cache, &near, &value), "every bit counts");

    count_hits(&cache, 10000, 200000);
    ok(count_hits(&cache, 0, 10000) == 0, "a flood pushes old entries out");
    hits = count_hits(&cache, 0, 10000);
    ok(hits >= 9900, "a full cache takes them in again: %zu", hits);

    scrubbe_token_cache_clear(&cache);
    ok(count_hits(&cache, 0, 100) == 0, "clearing forgets all");
    scrubbe_token_cache_clear(&cache);

    return done_testing();
}
