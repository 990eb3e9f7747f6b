#include "store/names.h"

#include "auth/api_key.h"
#include "text/scan.h"


ngx_str_t
scrubbe_name_join(const scrubbe_store_t *store, const ngx_str_t *parts,
                  size_t count)
{
    ngx_str_t prefix = scrubbe_redis_prefix(store->redis);
    ngx_str_t name = { prefix.len, NULL };
    u_char *p;

    for (size_t i = 0; i < count; i++) {
        name.len += parts[i].len;
    }

    name.data = ngx_pnalloc(store->pool, name.len);
    if (name.data == NULL) {
        return (ngx_str_t) ngx_null_string;
    }

    p = ngx_cpymem(name.data, prefix.data, prefix.len);

    for (size_t i = 0; i < count; i++) {
        p = ngx_cpymem(p, parts[i].data, parts[i].len);
    }

    return name;
}


static ngx_str_t
tagged(const scrubbe_store_t *store, const scrubbe_handle_t *tag,
       ngx_str_t kind, ngx_str_t suffix)
{
    const ngx_str_t parts[] = { ngx_string("{"), scrubbe_handle_text(tag), kind,
                                suffix };

    return scrubbe_name_join(store, parts, scrubbe_array_size(parts));
}


ngx_str_t
scrubbe_name_user(const scrubbe_store_t *store, const scrubbe_handle_t *user)
{
    return tagged(store, user, scrubbe_literal("}:user"), scrubbe_literal(""));
}


ngx_str_t
scrubbe_name_sessions(const scrubbe_store_t *store,
                      const scrubbe_handle_t *user)
{
    return tagged(store, user, scrubbe_literal("}:logins"),
                  scrubbe_literal(""));
}


ngx_str_t
scrubbe_name_fence(const scrubbe_store_t *store, const scrubbe_handle_t *user,
                   ngx_str_t claim)
{
    return tagged(store, user, scrubbe_literal("}:fence:"), claim);
}


ngx_str_t
scrubbe_name_secret(const scrubbe_store_t *store, const scrubbe_handle_t *user,
                    ngx_str_t kind)
{
    return tagged(store, user, scrubbe_literal("}:"), kind);
}


ngx_str_t
scrubbe_name_retired(const scrubbe_store_t *store, const scrubbe_handle_t *user)
{
    return tagged(store, user, scrubbe_literal("}:retired"),
                  scrubbe_literal(""));
}


ngx_str_t
scrubbe_name_of_subject(const scrubbe_store_t *store, scrubbe_subject_t subject,
                        ngx_str_t mark, ngx_str_t what)
{
    scrubbe_handle_t digest;
    ngx_str_t parts[] = { ngx_string("{"), subject.text,  mark, what,
                          ngx_string(""),  ngx_string("") };

    switch (subject.kind) {
    case SCRUBBE_BY_USER:
        break;

    case SCRUBBE_BY_KEY:
        parts[1] = scrubbe_text_skip(subject.text, SCRUBBE_KEY_SERIAL_LEN);
        parts[4] = scrubbe_literal(":");
        parts[5] = scrubbe_text(subject.text.data, SCRUBBE_KEY_SERIAL_LEN);
        break;

    case SCRUBBE_BY_ADDRESS:
        parts[0] = scrubbe_literal("{a:");
        break;

    case SCRUBBE_BY_VALUE:
        if (!scrubbe_handle_of(subject.text, &digest)) {
            return (ngx_str_t) ngx_null_string;
        }

        parts[0] = scrubbe_literal("{v:");
        parts[1] = scrubbe_handle_text(&digest);
        break;
    }

    return scrubbe_name_join(store, parts, scrubbe_array_size(parts));
}


static ngx_str_t
index_entry(const scrubbe_store_t *store, ngx_str_t text, ngx_str_t kind)
{
    scrubbe_handle_t tag;

    if (!scrubbe_handle_of(text, &tag)) {
        return (ngx_str_t) ngx_null_string;
    }

    return tagged(store, &tag, kind, scrubbe_literal(""));
}


ngx_str_t
scrubbe_name_email(const scrubbe_store_t *store, ngx_str_t email)
{
    return index_entry(store, email, scrubbe_literal("}:email"));
}


ngx_str_t
scrubbe_name_imported_key(const scrubbe_store_t *store, ngx_str_t hash)
{
    return index_entry(store, hash, scrubbe_literal("}:key"));
}


ngx_str_t
scrubbe_name_any_user(const scrubbe_store_t *store)
{
    scrubbe_handle_t any;

    /* No prefix has a character that means anything in a pattern. */
    ngx_memset(any.text, '?', sizeof(any.text));

    return scrubbe_name_user(store, &any);
}


ngx_str_t
scrubbe_name_tag(const scrubbe_store_t *store, ngx_str_t name)
{
    size_t before = scrubbe_redis_prefix(store->redis).len + sizeof("{") - 1;
    ngx_str_t rest = scrubbe_text_skip(name, ngx_min(before, name.len));
    ngx_str_t tag = scrubbe_text_cut(&rest, '}');

    return tag.len == SCRUBBE_HANDLE_LEN
                   && scrubbe_text_is_alphanumeric(tag, "")
               ? tag
               : scrubbe_literal("");
}
