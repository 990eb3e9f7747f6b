/* An admin gives an account a key that its client already has. */

#include "api/answer.h"
#include "api/audit.h"
#include "api/keys.h"
#include "api/records.h"
#include "api/steps.h"

static bool read_raw(ngx_http_scrubbe_fields_t *body, scrubbe_key_hash_t *hash,
                     scrubbe_key_id_t *id_in_text);
static bool read_sha256(ngx_http_scrubbe_fields_t *body,
                        scrubbe_key_hash_t *hash);
static void stop_if_ours(ngx_http_scrubbe_call_t *call);
static void store_key(ngx_http_scrubbe_call_t *call);
static void answer_stored(ngx_http_scrubbe_call_t *call);
static bool refuse_anothers(ngx_http_scrubbe_call_t *call);
static void answer_known(ngx_http_scrubbe_call_t *call);


bool
ngx_http_scrubbe_read_existing_key(ngx_http_scrubbe_fields_t *body,
                                   scrubbe_key_hash_t *hash,
                                   scrubbe_key_id_t *id_in_text)
{
    bool has_raw = read_raw(body, hash, id_in_text);
    scrubbe_key_hash_t given;

    if (!read_sha256(body, &given)) {
        return has_raw;
    }

    if (has_raw && ngx_memcmp(&given, hash, sizeof(given)) != 0) {
        ngx_http_scrubbe_add_problem(body, "sha256",
                                     "must be that of key, or be left out");
    }

    *hash = given;

    return true;
}


/* No header can carry the spaces around a key, so they are no part of it. */
static bool
read_raw(ngx_http_scrubbe_fields_t *body, scrubbe_key_hash_t *hash,
         scrubbe_key_id_t *id_in_text)
{
    ngx_str_t raw;

    if (!ngx_http_scrubbe_read_string(body, "key", SCRUBBE_OPTIONAL, &raw)) {
        return false;
    }

    raw = scrubbe_text_trim(raw);

    if (raw.len == 0 || raw.len > SCRUBBE_IMPORTED_KEY_MAX
        || scrubbe_text_has_control(raw))
    {
        ngx_http_scrubbe_add_problem(body, "key",
                                     "must be one line of 1 to 4096 bytes");
        return false;
    }

    if (!scrubbe_key_parse(raw, id_in_text, hash)
        && !scrubbe_key_hash_of(raw, hash))
    {
        ngx_http_scrubbe_add_problem(body, "key", "could not be read");
        return false;
    }

    return true;
}


static bool
read_sha256(ngx_http_scrubbe_fields_t *body, scrubbe_key_hash_t *hash)
{
    scrubbe_key_hash_t of_nothing;
    ngx_str_t text;

    if (!ngx_http_scrubbe_read_string(body, "sha256", SCRUBBE_OPTIONAL, &text))
    {
        return false;
    }

    if (!scrubbe_key_hash_parse(scrubbe_text_trim(text), hash)) {
        ngx_http_scrubbe_add_problem(body, "sha256",
                                     "must be a SHA-256 in hex or base64");
        return false;
    }

    if (scrubbe_key_hash_of(scrubbe_literal(""), &of_nothing)
        && ngx_memcmp(hash, &of_nothing, sizeof(*hash)) == 0)
    {
        ngx_http_scrubbe_add_problem(body, "sha256",
                                     "must not be that of an empty key");
        return false;
    }

    return true;
}


void
ngx_http_scrubbe_import_key(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_key_flow_t *flow = call->flow;

    flow->key.imported_hash = flow->key.hash;

    if (flow->known.id.serial[0] == '\0') {
        store_key(call);
    } else {
        scrubbe_store_get_key(ngx_http_scrubbe_on_result(call, stop_if_ours),
                              &flow->known);
    }
}


/* A key of our form is another gateway's, unless its id is known here. */
static void
stop_if_ours(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_key_flow_t *flow = call->flow;

    if (call->status != SCRUBBE_STORE_OK) {
        store_key(call);

    } else if (!scrubbe_text_equal(flow->known.hash, flow->key.hash)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_KEY_RETIRED);

    } else if (!refuse_anothers(call)) {
        answer_known(call);
    }
}


static void
store_key(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_key_flow_t *flow = call->flow;

    scrubbe_store_import_key(ngx_http_scrubbe_on_result(call, answer_stored),
                             &flow->key, call->conf->max_keys);
}


static void
answer_stored(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_key_flow_t *flow = call->flow;

    flow->known.id = flow->key.id;

    if (call->status == SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_audit_key(call, "key.imported", &flow->key);
        ngx_http_scrubbe_succeed(call, NGX_HTTP_CREATED, "API key imported",
                                 ngx_http_scrubbe_key_json(&flow->key));

    } else if (call->status != SCRUBBE_STORE_KEY_TAKEN) {
        ngx_http_scrubbe_fail(call,
                              ngx_http_scrubbe_record_outcome(call->status));

    } else if (!refuse_anothers(call)) {
        scrubbe_store_get_key(ngx_http_scrubbe_on_success(call, answer_known),
                              &flow->known);
    }
}


/* True once it has answered. */
static bool
refuse_anothers(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_key_flow_t *flow = call->flow;

    if (ngx_memcmp(&flow->known.id.owner, &flow->owner.handle,
                   sizeof(flow->owner.handle))
        == 0)
    {
        return false;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_KEY_TAKEN);

    return true;
}


static void
answer_known(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_key_flow_t *flow = call->flow;
    bool is_retired = flow->known.state == SCRUBBE_KEY_REVOKED
                      || !scrubbe_text_equal(flow->known.hash, flow->key.hash);

    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK,
        is_retired ? "This API key was revoked or rotated, and stays so"
                   : "The account has this API key already",
        ngx_http_scrubbe_key_json(&flow->known));
}
