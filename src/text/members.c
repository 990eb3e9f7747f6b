#include "text/members.h"
#include "text/scan.h"

#define ESCAPE_LEN (sizeof("\\u0000") - 1)

#define DELETE '\x7f'


char *
scrubbe_members_write(const json_t *object)
{
    char *dump = json_dumps(object, JSON_COMPACT | JSON_ENSURE_ASCII);
    char *text = dump != NULL ? malloc(strlen(dump) * ESCAPE_LEN + 1) : NULL;
    char *out = text;

    for (const char *p = dump; text != NULL && *p != '\0'; p++) {
        if (*p == DELETE || (p[0] == '\\' && p[1] == '"')) {
            out = stpcpy(out, *p == DELETE ? "\\u007F" : "\\u0022");
            p += *p == '\\';

        } else {
            if (*p == '\\') {
                *out++ = *p++;
            }

            *out++ = *p;
        }
    }

    if (text != NULL) {
        *(json_object_size(object) > 0 ? out : text) = '\0';
    }

    free(dump);

    return text;
}


json_t *
scrubbe_members_json(ngx_str_t members)
{
    return members.len > 0
               ? json_loadb((const char *) members.data, members.len, 0, NULL)
               : json_object();
}


/* Up to and with the closing quote of the string that text starts with. */
static size_t
string_length(ngx_str_t text)
{
    const u_char *end = text.len > 1 && text.data[0] == '"'
                            ? memchr(text.data + 1, '"', text.len - 1)
                            : NULL;

    return end != NULL ? (size_t) (end - text.data) + 1 : 0;
}


bool
scrubbe_next_member(ngx_str_t *rest, scrubbe_member_t *member)
{
    /* A brace or a comma comes first. */
    ngx_str_t text = scrubbe_text_skip(*rest, 1);
    size_t len = string_length(text);

    if (len == 0) {
        return false;
    }

    member->name = scrubbe_text(text.data + 1, len - 2);
    text = scrubbe_text_skip(text, len + 1);
    len = string_length(text);

    while (len < text.len && scrubbe_is_alphanumeric(text.data[len])) {
        len++;
    }

    member->value = scrubbe_text(text.data, len);
    *rest = scrubbe_text_skip(text, len);

    return len > 0;
}


static ngx_str_t
find(ngx_str_t members, ngx_str_t name, bool (*matches)(ngx_str_t, ngx_str_t))
{
    scrubbe_member_t member;

    while (scrubbe_next_member(&members, &member)) {
        if (matches(name, member.name)) {
            return member.value;
        }
    }

    return scrubbe_literal("");
}


ngx_str_t
scrubbe_members_find(ngx_str_t members, ngx_str_t name)
{
    return find(members, name, scrubbe_text_equal);
}


ngx_str_t
scrubbe_members_find_variable(ngx_str_t members, ngx_str_t name)
{
    ngx_str_t value = scrubbe_members_find(members, name);

    return value.len > 0 ? value : find(members, name, scrubbe_variable_spells);
}


ngx_str_t
scrubbe_members_overlay(ngx_str_t top, ngx_str_t base, u_char *out)
{
    scrubbe_member_t member;
    u_char *p;

    if (top.len == 0 || base.len == 0) {
        return top.len > 0 ? top : base;
    }

    p = ngx_cpymem(out, top.data, top.len - 1);

    while (scrubbe_next_member(&base, &member)) {
        const u_char *start = member.name.data - 1;

        if (scrubbe_members_find(top, member.name).len == 0) {
            *p++ = ',';
            p = ngx_cpymem(p, start,
                           member.value.data + member.value.len - start);
        }
    }

    *p++ = '}';

    return scrubbe_text(out, p - out);
}
