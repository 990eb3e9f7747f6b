#include "text/text.h"


ngx_str_t
scrubbe_text_of(const char *string)
{
    return scrubbe_text(string, strlen(string));
}


static bool
is_space(u_char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}


ngx_str_t
scrubbe_text_trim(ngx_str_t text)
{
    while (text.len > 0 && is_space(text.data[0])) {
        text.data++;
        text.len--;
    }

    while (text.len > 0 && is_space(text.data[text.len - 1])) {
        text.len--;
    }

    return text;
}


ngx_str_t
scrubbe_text_without_line_end(ngx_str_t text)
{
    if (text.len > 0 && text.data[text.len - 1] == LF) {
        text.len -= text.len > 1 && text.data[text.len - 2] == CR ? 2 : 1;
    }

    return text;
}


ngx_str_t
scrubbe_text_skip(ngx_str_t text, size_t count)
{
    if (count >= text.len) {
        return scrubbe_literal("");
    }

    return scrubbe_text(text.data + count, text.len - count);
}


bool
scrubbe_text_equal(ngx_str_t a, ngx_str_t b)
{
    return a.len == b.len && scrubbe_text_starts_with(a, b);
}


bool
scrubbe_text_equal_nocase(ngx_str_t a, ngx_str_t b)
{
    if (a.len != b.len) {
        return false;
    }

    for (size_t i = 0; i < a.len; i++) {
        if (a.data[i] != b.data[i]
            && ngx_tolower(a.data[i]) != ngx_tolower(b.data[i])) {
            return false;
        }
    }

    return true;
}


bool
scrubbe_text_starts_with(ngx_str_t text, ngx_str_t prefix)
{
    return prefix.len == 0
           || (text.len >= prefix.len
               && memcmp(text.data, prefix.data, prefix.len) == 0);
}


bool
scrubbe_text_starts_with_nocase(ngx_str_t text, ngx_str_t prefix)
{
    return text.len >= prefix.len
           && scrubbe_text_equal_nocase(scrubbe_text(text.data, prefix.len),
                                        prefix);
}


bool
scrubbe_text_ends_with(ngx_str_t text, ngx_str_t suffix)
{
    return text.len >= suffix.len
           && scrubbe_text_equal(scrubbe_text_skip(text, text.len - suffix.len),
                                 suffix);
}


bool
scrubbe_text_contains(ngx_str_t text, ngx_str_t part)
{
    return part.len == 0
           || (text.len >= part.len
               && memmem(text.data, text.len, part.data, part.len) != NULL);
}


ngx_str_t
scrubbe_text_cut(ngx_str_t *rest, u_char separator)
{
    ngx_str_t head = *rest;
    const u_char *end;

    end = head.len > 0 ? memchr(head.data, separator, head.len) : NULL;

    if (end != NULL) {
        head.len = end - head.data;
    }

    *rest = scrubbe_text_skip(*rest, head.len + 1);

    return head;
}


bool
scrubbe_text_next_word(ngx_str_t *rest, ngx_str_t *word)
{
    while (rest->len > 0) {
        *word = scrubbe_text_cut(rest, ' ');

        if (word->len > 0) {
            return true;
        }
    }

    return false;
}


bool
scrubbe_text_has_word(ngx_str_t list, ngx_str_t word)
{
    ngx_str_t candidate;

    while (scrubbe_text_next_word(&list, &candidate)) {
        if (scrubbe_text_equal(candidate, word)) {
            return true;
        }
    }

    return false;
}


size_t
scrubbe_text_characters(ngx_str_t text)
{
    size_t count = 0;

    for (size_t i = 0; i < text.len; i++) {
        count += (text.data[i] & 0xc0) != 0x80;
    }

    return count;
}


bool
scrubbe_text_has_control(ngx_str_t text)
{
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] < 0x20 || text.data[i] == 0x7f) {
            return true;
        }
    }

    return false;
}


u_char *
scrubbe_write_number(u_char *out, uint64_t number)
{
    u_char *end = out + 1;

    for (uint64_t rest = number; rest >= 10; rest /= 10) {
        end++;
    }

    for (u_char *p = end; p > out; number /= 10) {
        *--p = (u_char) ('0' + number % 10);
    }

    return end;
}
