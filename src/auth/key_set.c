#include "auth/key_set.h"

#include "auth/jwk.h"
#include "auth/key_file.h"
#include "auth/token_cache.h"
#include "text/base64url.h"
#include "text/json_body.h"
#include "text/scan.h"

#define SIGNATURE_MAX 1024 /* of an 8192-bit RSA key */

struct scrubbe_key_set_s {
    scrubbe_token_cache_t cache;
    size_t count;
    scrubbe_verifier_t verifiers[SCRUBBE_KEY_SET_KEYS_MAX];
    json_t *ids[SCRUBBE_KEY_SET_KEYS_MAX]; /* NULL for a key with no "kid" */
};


/* Passes over keys that are of no use: sets also hold those for encryption. */
static const char *
add_jwk(scrubbe_key_set_t *set, const json_t *jwk, scrubbe_keys_form_t form)
{
    scrubbe_verifier_t verifier = { 0 };
    json_t *id = json_object_get(jwk, "kid");

    if ((form == SCRUBBE_KEYS_PUBLISHED_JWKS
         && scrubbe_jws_member_is(jwk, "kty", "oct"))
        || !scrubbe_jwk_read(jwk, &verifier))
    {
        return NULL;
    }

    if (set->count == SCRUBBE_KEY_SET_KEYS_MAX) {
        scrubbe_verifier_clear(&verifier);
        return "holds more than 100 signing keys";
    }

    set->verifiers[set->count] = verifier;
    set->ids[set->count++] = json_is_string(id) ? json_incref(id) : NULL;

    return NULL;
}


static const char *
add_document(scrubbe_key_set_t *set, const json_t *document,
             scrubbe_keys_form_t form)
{
    const json_t *keys = json_object_get(document, "keys");
    const char *problem = NULL;

    if (json_object_get(document, "jwks_uri") != NULL) {
        return "is an OpenID discovery document: use the URL in its "
               "\"jwks_uri\"";
    }

    if (json_object_get(document, "kty") != NULL) {
        problem = add_jwk(set, document, form);

    } else if (!json_is_array(keys)) {
        return "is not a key set: it has no \"keys\" array";
    }

    for (size_t i = 0; problem == NULL && i < json_array_size(keys); i++) {
        problem = add_jwk(set, json_array_get(keys, i), form);
    }

    if (set->count == 0) {
        return "holds no usable signing key: RSA of 2048 to 8192 bits, P-256, "
               "P-384, P-521, Ed25519, Ed448 or, in a file, a secret of 32 "
               "bytes or more";
    }

    return problem;
}


/* Writes the words as the problem; true if there are none. */
static bool
report(const char *words, char *problem)
{
    (void) snprintf(problem, SCRUBBE_KEY_SET_PROBLEM_MAX, "%s",
                    words != NULL ? words : "");

    return words == NULL;
}


static bool
read_jwks(scrubbe_key_set_t *set, ngx_str_t text, scrubbe_keys_form_t form,
          char *problem)
{
    json_error_t error;
    json_t *document;
    bool read;

    if (scrubbe_text_is_utf16(text)) {
        return report("is in UTF-16: save it as UTF-8", problem);
    }

    (void) scrubbe_scan_literal(&text, SCRUBBE_UTF8_MARK);

    if (scrubbe_text_starts_with(text, scrubbe_literal("-----BEGIN "))) {
        return report("is PEM, not JSON: name its file with key=", problem);
    }

    document = json_loadb((const char *) text.data, text.len,
                          JSON_REJECT_DUPLICATES, &error);

    if (document == NULL) {
        (void) snprintf(problem, SCRUBBE_KEY_SET_PROBLEM_MAX,
                        "is not valid JSON: %s on line %d",
                        scrubbe_json_cause(&error, text), error.line);
        return false;
    }

    read = report(add_document(set, document, form), problem);
    json_decref(document);

    return read;
}


static bool
read_keys(scrubbe_key_set_t *set, ngx_str_t text, scrubbe_keys_form_t form,
          char *problem)
{
    if (form != SCRUBBE_KEYS_FILE) {
        return read_jwks(set, text, form, problem);
    }

    return report(scrubbe_key_file_read(text, set->verifiers,
                                        SCRUBBE_KEY_SET_KEYS_MAX, &set->count),
                  problem);
}


scrubbe_key_set_t *
scrubbe_key_set_parse(ngx_str_t text, scrubbe_keys_form_t form,
                      char problem[SCRUBBE_KEY_SET_PROBLEM_MAX])
{
    scrubbe_key_set_t *set = calloc(1, sizeof(*set));

    if (set == NULL) {
        (void) report("does not fit in memory", problem);
        return NULL;
    }

    if (!read_keys(set, text, form, problem)) {
        scrubbe_key_set_free(set);
        return NULL;
    }

    set->cache.value_size = sizeof(scrubbe_signature_verdict_t);

    return set;
}


void
scrubbe_key_set_free(scrubbe_key_set_t *set)
{
    if (set == NULL) {
        return;
    }

    for (size_t i = 0; i < set->count; i++) {
        scrubbe_verifier_clear(&set->verifiers[i]);
        json_decref(set->ids[i]);
    }

    scrubbe_token_cache_clear(&set->cache);
    free(set);
}


/* Where the token or a key has no id, the two are tried together. */
static bool
is_candidate(const json_t *token_id, const json_t *key_id)
{
    return token_id == NULL || key_id == NULL || json_equal(token_id, key_id);
}


/* For a signature that no key has verified. */
static scrubbe_signature_verdict_t
explain_failure(const scrubbe_key_set_t *set, const json_t *id,
                const scrubbe_algorithm_t *algorithm,
                scrubbe_refusal_t *refusal)
{
    scrubbe_signature_verdict_t verdict = SCRUBBE_SIGNATURE_UNKNOWN_KEY;

    *refusal = SCRUBBE_REFUSED_UNKNOWN_KID;

    for (size_t i = 0; i < set->count; i++) {
        if (!is_candidate(id, set->ids[i])) {
            continue;
        }

        if (id != NULL && set->ids[i] != NULL) {
            verdict = SCRUBBE_SIGNATURE_WRONG;
        }

        if (scrubbe_verifier_allows(&set->verifiers[i], algorithm)) {
            *refusal = SCRUBBE_REFUSED_WRONG_SIGNATURE;

        } else if (*refusal == SCRUBBE_REFUSED_UNKNOWN_KID) {
            *refusal = SCRUBBE_REFUSED_WRONG_ALG;
        }
    }

    return verdict;
}


static scrubbe_signature_verdict_t
try_keys(const scrubbe_key_set_t *set, const scrubbe_jws_t *jws,
         const json_t *header, scrubbe_refusal_t *refusal)
{
    u_char buffer[SIGNATURE_MAX];
    ngx_str_t signature = scrubbe_text(buffer, 0);
    const json_t *id = json_object_get(header, "kid");
    const scrubbe_algorithm_t *algorithm =
        scrubbe_algorithm_find(scrubbe_jws_member(header, "alg"));

    if (algorithm == NULL) {
        *refusal = SCRUBBE_REFUSED_UNKNOWN_ALG;
        return SCRUBBE_SIGNATURE_WRONG;
    }

    if (id != NULL && !json_is_string(id)) {
        *refusal = SCRUBBE_REFUSED_BAD_KID;
        return SCRUBBE_SIGNATURE_WRONG;
    }

    if (!scrubbe_base64url_decode(jws->signature, &signature, SIGNATURE_MAX)) {
        *refusal = SCRUBBE_REFUSED_BAD_SIGNATURE;
        return SCRUBBE_SIGNATURE_WRONG;
    }

    for (size_t i = 0; i < set->count; i++) {
        if (is_candidate(id, set->ids[i])
            && scrubbe_verifier_accepts(&set->verifiers[i], algorithm,
                                        jws->signed_part, signature))
        {
            return SCRUBBE_SIGNATURE_RIGHT;
        }
    }

    return explain_failure(set, id, algorithm, refusal);
}


scrubbe_signature_verdict_t
scrubbe_key_set_verify(scrubbe_key_set_t *set, const scrubbe_jws_t *jws,
                       const json_t *header, scrubbe_refusal_t *refusal)
{
    scrubbe_digest_t digest;
    scrubbe_signature_verdict_t verdict;

    if (!scrubbe_digest_of(jws->whole, &digest)) {
        *refusal = SCRUBBE_REFUSED_WRONG_SIGNATURE;
        return SCRUBBE_SIGNATURE_WRONG;
    }

    if (scrubbe_token_cache_find(&set->cache, &digest, &verdict)) {
        return verdict;
    }

    verdict = try_keys(set, jws, header, refusal);

    /* Forgeries are free to make, and would push real tokens out. */
    if (verdict == SCRUBBE_SIGNATURE_RIGHT) {
        scrubbe_token_cache_store(&set->cache, &digest, &verdict);
    }

    return verdict;
}
