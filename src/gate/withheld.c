#include "gate/withheld.h"

#include "text/join.h"

/* nginx's own reader of $http_NAME. */
static ngx_http_get_variable_pt get_present_header;


static ngx_int_t
get_header(ngx_http_request_t *r, ngx_http_variable_value_t *v, uintptr_t data)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): nginx passes the name so. */
    const ngx_str_t *name = (const ngx_str_t *) data;
    const ngx_http_scrubbe_state_t *state =
        scrubbe_text_equal(*name, scrubbe_literal("http_x_api_key"))
            ? ngx_http_scrubbe_find_state(r)
            : NULL;
    ngx_list_part_t present = r->headers_in.headers.part;
    ngx_int_t rc;

    if (state == NULL || state->headers_with_key.nelts == 0) {
        return get_present_header(r, v, data);
    }

    r->headers_in.headers.part = state->headers_with_key;
    rc = get_present_header(r, v, data);
    r->headers_in.headers.part = present;

    return rc;
}


void
ngx_http_scrubbe_keep_header_variables(ngx_conf_t *cf)
{
    const ngx_http_core_main_conf_t *core =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_core_module);
    ngx_http_variable_t *prefixes = core->prefix_variables.elts;

    for (ngx_uint_t i = 0; i < core->prefix_variables.nelts; i++) {
        if (scrubbe_text_equal(prefixes[i].name, scrubbe_literal("http_"))) {
            get_present_header = prefixes[i].get_handler;
            prefixes[i].get_handler = get_header;
        }
    }
}


/* The cache reads the request's headers, where it finds these but no key. */
bool
ngx_http_scrubbe_vary_cache_by_caller(ngx_http_request_t *r)
{
#if (NGX_HTTP_CACHE)
    static u_char key_header[] = "x-api-key";
    ngx_str_t parts[] = { ngx_null_string,
                          ngx_string("X-Scrubbe-User-Id,X-Scrubbe-Key-Id") };

    if (r->cache == NULL || r->upstream == NULL || r->cache->vary.len == 0) {
        return true;
    }

    parts[0] = r->cache->vary;

    if (ngx_strlcasestrn(parts[0].data, parts[0].data + parts[0].len,
                         key_header, sizeof(key_header) - 2)
        == NULL)
    {
        return true;
    }

    if (parts[0].len + 1 + parts[1].len > NGX_HTTP_CACHE_VARY_LEN) {
        r->upstream->cacheable = 0;
        return true;
    }

    return scrubbe_join(r->pool, parts, 2, ",", &r->cache->vary);
#else
    return true;
#endif
}
