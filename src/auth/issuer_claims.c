#include "auth/issuer_claims.h"

#include "auth/scopes.h"
#include "auth/validators.h"


static scrubbe_refusal_t
find_refusal(const json_t *payload, const scrubbe_issuer_rules_t *rules,
             time_t now)
{
    const json_t *audience = json_object_get(payload, "aud");
    scrubbe_lifetime_t lifetime;

    if (!scrubbe_text_equal(scrubbe_jws_member(payload, "iss"), rules->name)) {
        return SCRUBBE_REFUSED_UNKNOWN_ISS;
    }

    if (!scrubbe_jws_lists(audience, rules->audience)) {
        return audience == NULL ? SCRUBBE_REFUSED_NO_AUD
                                : SCRUBBE_REFUSED_WRONG_AUD;
    }

    if (scrubbe_user_id_problem(scrubbe_jws_member(payload, "sub")) != NULL) {
        return SCRUBBE_REFUSED_BAD_SUB;
    }

    if (!scrubbe_jws_lifetime(payload, &lifetime)) {
        return json_is_number(json_object_get(payload, "exp"))
                   ? SCRUBBE_REFUSED_BAD_NBF
                   : SCRUBBE_REFUSED_BAD_EXP;
    }

    if (now < lifetime.not_before - rules->leeway) {
        return SCRUBBE_REFUSED_NOT_YET_VALID;
    }

    return now - rules->leeway < lifetime.expires ? SCRUBBE_NOT_REFUSED
                                                  : SCRUBBE_REFUSED_EXPIRED;
}


scrubbe_token_verdict_t
scrubbe_issuer_claims_validate(const json_t *payload,
                               const scrubbe_issuer_rules_t *rules, time_t now,
                               scrubbe_refusal_t *refusal)
{
    *refusal = find_refusal(payload, rules, now);

    if (*refusal == SCRUBBE_NOT_REFUSED) {
        return SCRUBBE_TOKEN_VALID;
    }

    return *refusal == SCRUBBE_REFUSED_EXPIRED ? SCRUBBE_TOKEN_EXPIRED
                                               : SCRUBBE_TOKEN_MALFORMED;
}


/*
 * Each field is shorter than its JSON, and only the roles can come from a claim
 * that another field uses too.
 */
size_t
scrubbe_issuer_claims_room(const scrubbe_jws_t *jws)
{
    return 2 * jws->payload.len;
}


/* Takes the longest name that is all of the path, or all before a dot. */
static const json_t *
follow_one_name(const json_t *object, ngx_str_t *path)
{
    json_t *members = (json_t *) object;
    const json_t *found = NULL;
    size_t found_len = 0;

    for (void *at = json_object_iter(members); at != NULL;
         at = json_object_iter_next(members, at))
    {
        ngx_str_t name = scrubbe_text_of(json_object_iter_key(at));

        if (name.len > found_len && scrubbe_text_starts_with(*path, name)
            && (name.len == path->len || path->data[name.len] == '.'))
        {
            found = json_object_iter_value(at);
            found_len = name.len;
        }
    }

    *path = scrubbe_text_skip(*path, found_len + 1);

    return found;
}


/* Dots lead into objects, but also occur in names: "https://example.com/r". */
static const json_t *
find_claim(const json_t *payload, ngx_str_t path)
{
    const json_t *value = payload;

    do {
        value = follow_one_name(value, &path);
    } while (value != NULL && path.len > 0);

    return value;
}


/* A name with a space is dropped: "Not ADMIN" must not read as two roles. */
static void
add_name(ngx_str_t *list, ngx_str_t name)
{
    if (!scrubbe_text_has_control(name)
        && !scrubbe_text_contains(name, scrubbe_literal(" ")))
    {
        scrubbe_scopes_append(list, name);
    }
}


static void
add_array(ngx_str_t *list, const json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        add_name(list, scrubbe_json_string(json_array_get(array, i)));
    }
}


static void
add_scopes(ngx_str_t *list, const json_t *claim)
{
    ngx_str_t words = scrubbe_json_string(claim), word;

    while (scrubbe_text_next_word(&words, &word)) {
        add_name(list, word);
    }

    add_array(list, claim);
}


static void
append(ngx_str_t *text, ngx_str_t more)
{
    memcpy(text->data + text->len, more.data, more.len);
    text->len += more.len;
}


static ngx_str_t
empty_after(ngx_str_t text)
{
    return scrubbe_text(text.data + text.len, 0);
}


/* An email that the issuer has not verified could be anyone's. */
static ngx_str_t
email_of(const json_t *payload)
{
    const json_t *verified = json_object_get(payload, "email_verified");
    ngx_str_t email = scrubbe_jws_member(payload, "email");

    if (json_is_false(verified)
        || scrubbe_jws_member_is(payload, "email_verified", "false")
        || scrubbe_text_has_control(email))
    {
        return scrubbe_literal("");
    }

    return email;
}


bool
scrubbe_issuer_claims_read(const json_t *payload,
                           const scrubbe_issuer_rules_t *rules, u_char *out,
                           scrubbe_issuer_caller_t *caller)
{
    const json_t *roles = find_claim(payload, rules->roles_claim);

    caller->issuer = rules->name;

    caller->user_id = scrubbe_text(out, 0);
    append(&caller->user_id, rules->name);
    append(&caller->user_id, scrubbe_literal(SCRUBBE_ISSUER_SEPARATOR));
    append(&caller->user_id, scrubbe_jws_member(payload, "sub"));

    caller->email = empty_after(caller->user_id);
    append(&caller->email, email_of(payload));

    caller->roles = empty_after(caller->email);
    add_name(&caller->roles, scrubbe_json_string(roles));
    add_array(&caller->roles, roles);

    caller->scopes = empty_after(caller->roles);
    add_scopes(&caller->scopes, json_object_get(payload, "scope"));
    add_scopes(&caller->scopes, json_object_get(payload, "scp"));

    return scrubbe_scopes_drop_repeats(&caller->roles)
           && scrubbe_scopes_drop_repeats(&caller->scopes);
}
