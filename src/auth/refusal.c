#include "auth/refusal.h"

#include "auth/jws.h"

/* Enough for the "iss" of the usual providers, with a tenant's id. */
#define VALUE_MAX 120

typedef struct {
    enum {
        HEADER,
        PAYLOAD
    } part;
    const char *name;
} member_t;

static const char *const reasons[SCRUBBE_REFUSAL_COUNT] = {
    [SCRUBBE_NOT_REFUSED] = "",

    [SCRUBBE_REFUSED_AT_API] =
        "scrubbe_api takes only this gateway's own tokens",

    [SCRUBBE_REFUSED_TOO_LONG] = "it is longer than 8192 bytes",
    [SCRUBBE_REFUSED_NOT_JWT] = "it is not a signed JWT, which has three parts",
    [SCRUBBE_REFUSED_BAD_PAYLOAD] =
        "it is not a JWT: its payload is not a JSON object with unique names",

    [SCRUBBE_REFUSED_NO_ISS] = "it has no \"iss\"",
    [SCRUBBE_REFUSED_OWN_BAD_SIGNATURE] =
        ("it has no \"iss\" and looks like this gateway's own, but no "
         "scrubbe_jwt_key verifies its signature"),
    [SCRUBBE_REFUSED_OWN_MALFORMED] =
        ("it has no \"iss\" and is signed with scrubbe_jwt_key, but is "
         "malformed or not yet valid"),
    [SCRUBBE_REFUSED_UNKNOWN_ISS] = "its \"iss\" matches no scrubbe_jwt_issuer",

    [SCRUBBE_REFUSED_NO_AUD] = "it has no \"aud\"",
    [SCRUBBE_REFUSED_WRONG_AUD] = "its \"aud\" does not match audience=",
    [SCRUBBE_REFUSED_BAD_SUB] = ("it has no usable \"sub\": a string of 1 to "
                                 "255 bytes, without control characters or "
                                 "spaces at its ends"),
    [SCRUBBE_REFUSED_BAD_EXP] = "its \"exp\" is missing or not a number",
    [SCRUBBE_REFUSED_BAD_NBF] = "its \"nbf\" is not a number",
    [SCRUBBE_REFUSED_NOT_YET_VALID] =
        "it is not yet valid (see the clocks and leeway=)",
    [SCRUBBE_REFUSED_EXPIRED] = "it has expired",

    [SCRUBBE_REFUSED_BAD_HEADER] =
        "it is not a JWT: its header is not a JSON object with unique names",
    [SCRUBBE_REFUSED_CRIT] = "it has \"crit\", and no extension is supported",
    [SCRUBBE_REFUSED_TYP] = "its \"typ\" is neither JWT nor at+jwt",
    [SCRUBBE_REFUSED_UNKNOWN_ALG] = "its \"alg\" is missing or not supported",
    [SCRUBBE_REFUSED_BAD_KID] = "its \"kid\" is not a string",

    [SCRUBBE_REFUSED_NO_KEYS] =
        "the issuer's keys are unavailable: no fetch of jwks= has succeeded",
    [SCRUBBE_REFUSED_UNKNOWN_KID] = "the issuer has no key with its \"kid\"",
    [SCRUBBE_REFUSED_WRONG_ALG] = "its \"alg\" is not that of the issuer's key",
    [SCRUBBE_REFUSED_BAD_SIGNATURE] =
        "its signature is not base64url, or is too long",
    [SCRUBBE_REFUSED_WRONG_SIGNATURE] = "its signature is wrong",
};

/* The value that follows a reason. Never "sub", which names a person. */
static const member_t members[SCRUBBE_REFUSAL_COUNT] = {
    [SCRUBBE_REFUSED_UNKNOWN_ISS] = { PAYLOAD, "iss" },
    [SCRUBBE_REFUSED_WRONG_AUD] = { PAYLOAD, "aud" },
    [SCRUBBE_REFUSED_BAD_EXP] = { PAYLOAD, "exp" },
    [SCRUBBE_REFUSED_BAD_NBF] = { PAYLOAD, "nbf" },
    [SCRUBBE_REFUSED_NOT_YET_VALID] = { PAYLOAD, "nbf" },
    [SCRUBBE_REFUSED_EXPIRED] = { PAYLOAD, "exp" },
    [SCRUBBE_REFUSED_CRIT] = { HEADER, "crit" },
    [SCRUBBE_REFUSED_TYP] = { HEADER, "typ" },
    [SCRUBBE_REFUSED_UNKNOWN_ALG] = { HEADER, "alg" },
    [SCRUBBE_REFUSED_BAD_KID] = { HEADER, "kid" },
    [SCRUBBE_REFUSED_UNKNOWN_KID] = { HEADER, "kid" },
    [SCRUBBE_REFUSED_WRONG_ALG] = { HEADER, "alg" },
    [SCRUBBE_REFUSED_WRONG_SIGNATURE] = { HEADER, "kid" },
};


/* As JSON, in which only DEL is not printable ASCII. The caller frees it. */
static char *
dump_value(const member_t *member, ngx_str_t token)
{
    scrubbe_jws_t jws;
    json_t *object;
    char *json;

    if (member->name == NULL || !scrubbe_jws_split(token, &jws)) {
        return NULL;
    }

    object = member->part == HEADER ? scrubbe_jws_decode_header(&jws)
                                    : scrubbe_jws_payload(&jws);
    json = json_dumps(json_object_get(object, member->name),
                      JSON_ENCODE_ANY | JSON_ENSURE_ASCII | JSON_COMPACT);
    json_decref(object);

    return json;
}


/*
 * Returns what must follow the text that is left. A string that is cut gets
 * its closing quote, or the rest of the log line would read as part of it.
 */
static const char *
shorten(char *json)
{
    bool quoted = false, escaped = false;

    for (size_t i = 0; json[i] != '\0'; i++) {
        if (i >= VALUE_MAX && !escaped) {
            json[i] = '\0';
            return quoted ? "...\"" : "...";
        }

        if (json[i] == '\x7f') {
            json[i] = '?';

        } else if (json[i] == '"' && !escaped) {
            quoted = !quoted;
        }

        escaped = json[i] == '\\' && !escaped;
    }

    return "";
}


ngx_str_t
scrubbe_refusal_describe(scrubbe_refusal_t refusal, ngx_str_t token,
                         u_char out[SCRUBBE_REFUSAL_TEXT_MAX])
{
    const member_t *member = &members[refusal];
    char *line = (char *) out;
    char *value = dump_value(member, token);

    if (value == NULL) {
        (void) snprintf(line, SCRUBBE_REFUSAL_TEXT_MAX, "%s", reasons[refusal]);

    } else {
        const char *ending = shorten(value);

        (void) snprintf(line, SCRUBBE_REFUSAL_TEXT_MAX, "%s, %s: %s%s",
                        reasons[refusal], member->name, value, ending);
        free(value);
    }

    return scrubbe_text_of(line);
}
