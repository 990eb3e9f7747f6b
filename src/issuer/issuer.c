#include "issuer/issuer.h"

#define ACCESS_TOKEN_TYPE "at+jwt" /* RFC 9068 */


const scrubbe_issuer_t *
scrubbe_issuer_find(const scrubbe_issuer_t *issuers, ngx_str_t name)
{
    while (issuers != NULL && !scrubbe_text_equal(issuers->rules.name, name)) {
        issuers = issuers->next;
    }

    return issuers;
}


void
scrubbe_issuers_start(const scrubbe_issuer_t *issuers)
{
    for (; issuers != NULL; issuers = issuers->next) {
        scrubbe_source_start(issuers->source);
    }
}


static scrubbe_issued_verdict_t
verify_signature(scrubbe_source_t *source, const scrubbe_jws_t *jws,
                 const scrubbe_issuer_query_t *query)
{
    scrubbe_key_set_t *keys = scrubbe_source_keys(source);
    json_t *header = scrubbe_jws_header(jws, ACCESS_TOKEN_TYPE);
    scrubbe_signature_verdict_t verdict = SCRUBBE_SIGNATURE_WRONG;

    if (header != NULL) {
        verdict = keys != NULL ? scrubbe_key_set_verify(keys, jws, header)
                               : SCRUBBE_SIGNATURE_UNKNOWN_KEY;
        json_decref(header);
    }

    if (verdict != SCRUBBE_SIGNATURE_UNKNOWN_KEY) {
        return verdict == SCRUBBE_SIGNATURE_RIGHT ? SCRUBBE_ISSUED_VALID
                                                  : SCRUBBE_ISSUED_INVALID;
    }

    if (!scrubbe_source_refresh(source)) {
        return keys != NULL ? SCRUBBE_ISSUED_INVALID : SCRUBBE_ISSUED_NO_KEYS;
    }

    return scrubbe_source_wait(source, query->pool, query->handler, query->data)
               ? SCRUBBE_ISSUED_WAITING
               : SCRUBBE_ISSUED_NO_MEMORY;
}


static scrubbe_issued_verdict_t
verify_token(const scrubbe_issuer_t *issuer, const scrubbe_jws_t *jws,
             const json_t *payload, scrubbe_issuer_query_t *query)
{
    scrubbe_token_verdict_t claims =
        scrubbe_issuer_claims_validate(payload, &issuer->rules, ngx_time());
    scrubbe_issued_verdict_t verdict;
    u_char *room;

    /* No signature could save it, so it is worth no key work and no fetch. */
    if (claims == SCRUBBE_TOKEN_MALFORMED) {
        return SCRUBBE_ISSUED_INVALID;
    }

    verdict = verify_signature(issuer->source, jws, query);

    if (verdict != SCRUBBE_ISSUED_VALID) {
        return verdict;
    }

    if (claims != SCRUBBE_TOKEN_VALID) {
        return SCRUBBE_ISSUED_EXPIRED;
    }

    room = ngx_pnalloc(query->pool, scrubbe_issuer_claims_room(jws));

    return room != NULL
                   && scrubbe_issuer_claims_read(payload, &issuer->rules, room,
                                                 &query->caller)
               ? SCRUBBE_ISSUED_VALID
               : SCRUBBE_ISSUED_NO_MEMORY;
}


scrubbe_issued_verdict_t
scrubbe_issuers_verify(const scrubbe_issuer_t *issuers,
                       scrubbe_issuer_query_t *query)
{
    scrubbe_issued_verdict_t verdict = SCRUBBE_ISSUED_INVALID;
    const scrubbe_issuer_t *issuer;
    scrubbe_jws_t jws;
    json_t *payload;

    if (!scrubbe_jws_split(query->token, &jws)) {
        return verdict;
    }

    payload = scrubbe_jws_payload(&jws);
    issuer = scrubbe_issuer_find(issuers, scrubbe_jws_member(payload, "iss"));

    if (issuer != NULL) {
        verdict = verify_token(issuer, &jws, payload, query);
    }

    json_decref(payload);

    return verdict;
}
