#include "text/web_origin.h"

#include "text/scan.h"


static bool
consists_of(ngx_str_t text, const char *punctuation)
{
    return text.len > 0 && scrubbe_text_is_alphanumeric(text, punctuation);
}


ngx_str_t
scrubbe_origin_authority(ngx_str_t origin)
{
    ngx_str_t scheme = scrubbe_text_cut(&origin, ':');

    if (!consists_of(scheme, "+-.")
        || !scrubbe_text_starts_with(origin, scrubbe_literal("//")))
    {
        return scrubbe_literal("");
    }

    return scrubbe_text_skip(origin, 2);
}


bool
scrubbe_origin_pattern_valid(ngx_str_t pattern)
{
    ngx_str_t authority = scrubbe_origin_authority(pattern);

    if (scrubbe_text_starts_with(authority, scrubbe_literal("*."))) {
        authority = scrubbe_text_skip(authority, 2);
    }

    return consists_of(authority, "-._:[]")
           || scrubbe_text_equal(pattern, scrubbe_literal("*"));
}


bool
scrubbe_origin_matches(ngx_str_t origin, ngx_str_t pattern)
{
    ngx_str_t tail = pattern;
    ngx_str_t head = scrubbe_text_cut(&tail, '*');
    ngx_str_t labels;

    if (head.len == pattern.len) {
        return scrubbe_text_equal_nocase(origin, pattern);
    }

    if (head.len == 0 || origin.len <= head.len + tail.len) {
        return false;
    }

    labels =
        scrubbe_text(origin.data + head.len, origin.len - head.len - tail.len);

    return scrubbe_text_equal_nocase(scrubbe_text(origin.data, head.len), head)
           && consists_of(labels, "-._")
           && scrubbe_text_equal_nocase(
               scrubbe_text_skip(origin, head.len + labels.len), tail);
}
