/* What the flows about one API key share. */

#ifndef NGX_HTTP_SCRUBBE_API_KEYS_H
#define NGX_HTTP_SCRUBBE_API_KEYS_H

#include "api/call.h"

typedef struct {
    scrubbe_key_t key;
    scrubbe_user_t owner; /* for their own change, only handle and roles */

    /* A new secret, at creation and rotation. An import has only the hash. */
    u_char raw[SCRUBBE_KEY_LEN];
    scrubbe_key_hash_t hash;

    /* The key that has the id of an imported one, which may be ours. */
    scrubbe_key_t known;
} ngx_http_scrubbe_key_flow_t;

/* key_import.c */

/*
 * Reads "key" or "sha256" into hash, and the id of a key that has our form.
 * False where the body has neither. What is wrong is added to the body.
 */
bool ngx_http_scrubbe_read_existing_key(ngx_http_scrubbe_fields_t *body,
                                        scrubbe_key_hash_t *hash,
                                        scrubbe_key_id_t *id_in_text);

/* The rest of the flow for such a key, once it has its fields and an id. */
void ngx_http_scrubbe_import_key(ngx_http_scrubbe_call_t *call);

#endif
