#include "text/web_origin.h"

#include "text/scan.h"


static bool
consists_of(ngx_str_t text, const char *punctuation)
{
    return text.len > 0 && scrubbe_text_is_alphanumeric(text, punctuation);
}


/* Browsers leave the default port of the origin's scheme out. */
static ngx_str_t
without_default_port(ngx_str_t text, ngx_str_t origin)
{
    ngx_str_t scheme = scrubbe_text_cut(&origin, ':');
    ngx_str_t port = scrubbe_literal("");

    if (scrubbe_text_equal_nocase(scheme, scrubbe_literal("https"))) {
        port = scrubbe_literal(":443");

    } else if (scrubbe_text_equal_nocase(scheme, scrubbe_literal("http"))) {
        port = scrubbe_literal(":80");
    }

    if (text.len > port.len && scrubbe_text_ends_with(text, port)) {
        text.len -= port.len;
    }

    return text;
}


static ngx_str_t
authority_of(ngx_str_t origin)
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
    ngx_str_t authority = authority_of(pattern);

    if (scrubbe_text_starts_with(authority, scrubbe_literal("*."))) {
        authority = scrubbe_text_skip(authority, 2);
    }

    return consists_of(authority, "-._:[]")
           || scrubbe_text_equal(pattern, scrubbe_literal("*"));
}


bool
scrubbe_origin_is_of_host(ngx_str_t origin, ngx_str_t host)
{
    ngx_str_t authority = authority_of(without_default_port(origin, origin));

    return authority.len > 0
           && scrubbe_text_equal_nocase(authority,
                                        without_default_port(host, origin));
}


static bool
fits_pattern(ngx_str_t origin, ngx_str_t pattern)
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

    return scrubbe_text_starts_with_nocase(origin, head)
           && consists_of(labels, "-._")
           && scrubbe_text_equal_nocase(
               scrubbe_text_skip(origin, head.len + labels.len), tail);
}


bool
scrubbe_origin_matches(ngx_str_t origin, ngx_str_t pattern)
{
    return fits_pattern(without_default_port(origin, origin),
                        without_default_port(pattern, pattern));
}
