/* A set of words, so that comparing two lists takes linear time. */

#ifndef SCRUBBE_WORD_SET_H
#define SCRUBBE_WORD_SET_H

#include "text/text.h"

#define SCRUBBE_WORD_SET_SMALL 16

/* It points at the words that it is given, and is not to be copied. */
typedef struct {
    ngx_str_t *slots;
    size_t size;
    size_t count;
    ngx_str_t small[SCRUBBE_WORD_SET_SMALL];
} scrubbe_word_set_t;

void scrubbe_word_set_init(scrubbe_word_set_t *set);
void scrubbe_word_set_free(scrubbe_word_set_t *set);

/* For a word that is not empty. False for lack of memory. */
bool scrubbe_word_set_add(scrubbe_word_set_t *set, ngx_str_t word);
bool scrubbe_word_set_has(const scrubbe_word_set_t *set, ngx_str_t word);

#endif
