#include "auth/scopes.h"

#include "text/scan.h"


/* Takes a final "*" off; false if there is none. */
static bool
cut_wildcard(ngx_str_t *scope)
{
    if (scope->len == 0 || scope->data[scope->len - 1] != '*') {
        return false;
    }

    scope->len--;

    return true;
}


bool
scrubbe_scope_valid(ngx_str_t scope)
{
    if (scope.len == 0 || scope.len > SCRUBBE_SCOPE_MAX) {
        return false;
    }

    (void) cut_wildcard(&scope);

    return scrubbe_text_is_alphanumeric(scope, "_.:-");
}


bool
scrubbe_role_valid(ngx_str_t role)
{
    return role.len > 0 && role.len <= SCRUBBE_ROLE_MAX
           && !scrubbe_text_has_control(role)
           && !scrubbe_text_contains(role, scrubbe_literal(" "));
}


bool
scrubbe_scopes_grant(ngx_str_t granted, ngx_str_t scope)
{
    ngx_str_t grant;

    while (scrubbe_text_next_word(&granted, &grant)) {
        bool is_prefix = cut_wildcard(&grant);

        if (is_prefix ? scrubbe_text_starts_with(scope, grant)
                      : scrubbe_text_equal(scope, grant))
        {
            return true;
        }
    }

    return false;
}


static void
add_word(ngx_str_t *list, ngx_str_t word)
{
    if (scrubbe_text_has_word(*list, word)) {
        return;
    }

    if (list->len > 0) {
        list->data[list->len++] = ' ';
    }

    memcpy(list->data + list->len, word.data, word.len);
    list->len += word.len;
}


static void
add_granted(ngx_str_t *list, ngx_str_t wanted, ngx_str_t granted)
{
    ngx_str_t scope;

    while (scrubbe_text_next_word(&wanted, &scope)) {
        if (scrubbe_scopes_grant(granted, scope)) {
            add_word(list, scope);
        }
    }
}


size_t
scrubbe_scopes_intersect(ngx_str_t a, ngx_str_t b, u_char *out)
{
    ngx_str_t list = scrubbe_text(out, 0);

    add_granted(&list, a, b);

    /* Only a wildcard can grant what a does not itself name. */
    if (scrubbe_text_contains(a, scrubbe_literal("*"))) {
        add_granted(&list, b, a);
    }

    return list.len;
}


void
scrubbe_scopes_add(ngx_str_t *list, ngx_str_t more)
{
    ngx_str_t word;

    while (scrubbe_text_next_word(&more, &word)) {
        add_word(list, word);
    }
}
