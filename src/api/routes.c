#include "api/routes.h"

#include "text/join.h"


/* What follows the location's own path, without slashes at its ends. */
static bool
path_below(const ngx_http_request_t *r, ngx_str_t mount, ngx_str_t *path)
{
    if (mount.len > 0 && mount.data[mount.len - 1] == '/') {
        mount.len--;
    }

    if (!scrubbe_text_starts_with(r->uri, mount) || r->uri.len == mount.len
        || r->uri.data[mount.len] != '/')
    {
        return false;
    }

    *path = scrubbe_text_skip(r->uri, mount.len + 1);

    if (path->len > 0 && path->data[path->len - 1] == '/') {
        path->len--;
    }

    return true;
}


static bool
fits(ngx_str_t path, ngx_str_t pattern, ngx_str_t *params)
{
    while (pattern.len > 0) {
        ngx_str_t wanted = scrubbe_text_cut(&pattern, '/');
        ngx_str_t segment = scrubbe_text_cut(&path, '/');

        if (wanted.data[0] == ':' && segment.len > 0) {
            *params++ = segment;

        } else if (!scrubbe_text_equal(segment, wanted)) {
            return false;
        }
    }

    return path.len == 0;
}


ngx_http_scrubbe_match_t
ngx_http_scrubbe_match_route(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_loc_conf_t *conf = ngx_http_scrubbe_loc_conf(r);
    const ngx_http_scrubbe_route_t *const *table = conf->api->route_tables;
    ngx_uint_t method = r->method == NGX_HTTP_HEAD ? NGX_HTTP_GET : r->method;
    ngx_http_scrubbe_match_t match = { .route = NULL };
    const char *found = NULL;
    ngx_str_t path;

    if (!path_below(r, conf->api_path, &path)) {
        return match;
    }

    for (; *table != NULL; table++) {
        for (const ngx_http_scrubbe_route_t *route = *table; route->path;
             route++) {
            if (found != NULL
                    ? strcmp(route->path, found) != 0
                    : !fits(path, scrubbe_text_of(route->path), match.params))
            {
                continue;
            }

            found = route->path;
            match.allowed |= route->methods;

            if (route->methods & method) {
                match.route = route;
            }
        }
    }

    return match;
}


bool
ngx_http_scrubbe_method_names(ngx_pool_t *pool, ngx_uint_t methods,
                              ngx_str_t *names)
{
    static const struct {
        ngx_uint_t method;
        ngx_str_t name;
    } known[] = {
        { NGX_HTTP_GET, ngx_string("GET, HEAD") },
        { NGX_HTTP_POST, ngx_string("POST") },
        { NGX_HTTP_PUT, ngx_string("PUT") },
        { NGX_HTTP_PATCH, ngx_string("PATCH") },
        { NGX_HTTP_DELETE, ngx_string("DELETE") },
    };
    ngx_str_t parts[scrubbe_array_size(known)];

    for (size_t i = 0; i < scrubbe_array_size(known); i++) {
        parts[i] =
            (methods & known[i].method) ? known[i].name : scrubbe_literal("");
    }

    return scrubbe_join(pool, parts, scrubbe_array_size(parts), ", ", names);
}
