/*
 * Byte strings. This folder and auth/ use nginx's types but none of its
 * functions, so unit tests and fuzzers link them alone.
 */

#ifndef SCRUBBE_TEXT_H
#define SCRUBBE_TEXT_H

#include <ngx_config.h>
#include <ngx_core.h>

#include <stdbool.h>

#define scrubbe_literal(s)        ((ngx_str_t){ sizeof(s) - 1, (u_char *) (s) })
#define scrubbe_text(data, len)   ((ngx_str_t){ (len), (u_char *) (data) })
#define scrubbe_array_size(array) (sizeof(array) / sizeof((array)[0]))

/* A macro's number as a string literal. */
#define SCRUBBE_DIGITS_OF(number) #number
#define SCRUBBE_TEXT_OF(macro)    SCRUBBE_DIGITS_OF(macro)

/* Every ngx_str_t returned here points into the argument. */

ngx_str_t scrubbe_text_of(const char *string);
ngx_str_t scrubbe_text_trim(ngx_str_t text);
ngx_str_t scrubbe_text_without_line_end(ngx_str_t text);
ngx_str_t scrubbe_text_skip(ngx_str_t text, size_t count);

bool scrubbe_text_equal(ngx_str_t a, ngx_str_t b);
bool scrubbe_text_equal_nocase(ngx_str_t a, ngx_str_t b);
bool scrubbe_text_starts_with(ngx_str_t text, ngx_str_t prefix);
bool scrubbe_text_starts_with_nocase(ngx_str_t text, ngx_str_t prefix);
bool scrubbe_text_ends_with(ngx_str_t text, ngx_str_t suffix);
bool scrubbe_text_contains(ngx_str_t text, ngx_str_t part);

/* Takes what precedes the separator (or all) off the front of rest. */
ngx_str_t scrubbe_text_cut(ngx_str_t *rest, u_char separator);

/* Lists are words with spaces between them. */
bool scrubbe_text_next_word(ngx_str_t *rest, ngx_str_t *word);
bool scrubbe_text_has_word(ngx_str_t list, ngx_str_t word);

/* The number of characters in valid UTF-8. */
size_t scrubbe_text_characters(ngx_str_t text);

/* Whether it holds a byte that could end a header or split a record. */
bool scrubbe_text_has_control(ngx_str_t text);

/* In decimal, at a fraction of ngx_sprintf()'s cost. Returns the end. */
u_char *scrubbe_write_number(u_char *out, uint64_t number);

#endif
