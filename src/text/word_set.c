#include "text/word_set.h"

#define GROWTH 8

/* 2^64 divided by the golden ratio. */
#define MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)


void
scrubbe_word_set_init(scrubbe_word_set_t *set)
{
    *set = (scrubbe_word_set_t){ .slots = set->small,
                                 .size = SCRUBBE_WORD_SET_SMALL };
}


void
scrubbe_word_set_free(scrubbe_word_set_t *set)
{
    if (set->slots != set->small) {
        free(set->slots);
    }
}


static uint64_t
mix(uint64_t hash, uint64_t bytes)
{
    hash = (hash ^ bytes) * MULTIPLIER;

    return hash ^ (hash >> 32);
}


static size_t
hash_of(ngx_str_t word)
{
    uint64_t hash = word.len;
    uint64_t bytes;
    size_t i = 0;

    for (; i + sizeof(bytes) <= word.len; i += sizeof(bytes)) {
        memcpy(&bytes, word.data + i, sizeof(bytes));
        hash = mix(hash, bytes);
    }

    for (bytes = 0; i < word.len; i++) {
        bytes = bytes << 8 | word.data[i];
    }

    return (size_t) mix(mix(hash, bytes), 0);
}


/* The word's slot, or the empty one where it belongs. */
static ngx_str_t *
find_slot(ngx_str_t *slots, size_t size, ngx_str_t word)
{
    size_t i = hash_of(word) & (size - 1);

    while (slots[i].len > 0 && !scrubbe_text_equal(slots[i], word)) {
        i = (i + 1) & (size - 1);
    }

    return &slots[i];
}


static bool
grow(scrubbe_word_set_t *set)
{
    size_t size = set->size * GROWTH;
    ngx_str_t *slots = calloc(size, sizeof(*slots));

    if (slots == NULL) {
        return false;
    }

    for (size_t i = 0; i < set->size; i++) {
        if (set->slots[i].len > 0) {
            *find_slot(slots, size, set->slots[i]) = set->slots[i];
        }
    }

    scrubbe_word_set_free(set);
    set->slots = slots;
    set->size = size;

    return true;
}


bool
scrubbe_word_set_add(scrubbe_word_set_t *set, ngx_str_t word)
{
    ngx_str_t *slot;

    if (set->count >= set->size / 2 && !grow(set)) {
        return false;
    }

    slot = find_slot(set->slots, set->size, word);
    set->count += slot->len == 0;
    *slot = word;

    return true;
}


bool
scrubbe_word_set_has(const scrubbe_word_set_t *set, ngx_str_t word)
{
    return find_slot(set->slots, set->size, word)->len > 0;
}
