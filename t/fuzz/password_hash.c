/* A hash that import takes must not fail at login. Only cheap ones are run. */

#include "auth/password.h"
#include "auth/password_format.h"
#include "auth/password_imported.h"

#include "fuzz.h"


static bool
is_cheap(const scrubbe_hash_t *hash)
{
    switch (hash->kind) {

    case SCRUBBE_HASH_ARGON2:
        return hash->argon2.memory * hash->argon2.passes <= 1024;

    case SCRUBBE_HASH_BCRYPT:
    case SCRUBBE_HASH_BCRYPT_SHA256:
    case SCRUBBE_HASH_BCRYPT_HMAC:
        return scrubbe_text_contains(hash->setting, scrubbe_literal("$04$"));

    case SCRUBBE_HASH_SHA_CRYPT:
        return scrubbe_text_starts_with(scrubbe_text_skip(hash->setting, 3),
                                        scrubbe_literal("rounds=1000$"));

    case SCRUBBE_HASH_SCRYPT:
    case SCRUBBE_HASH_FIREBASE:
        return hash->scrypt.n * hash->scrypt.r * hash->scrypt.p <= 1024;

    default:
        return hash->rounds <= 1024;
    }
}


static void
fuzz(ngx_str_t input)
{
    ngx_str_t password = scrubbe_literal(" it's wrong");
    scrubbe_hash_t hash;

    if (scrubbe_hash_parse(input, &hash) != NULL) {
        return;
    }

    require(!scrubbe_text_has_control(input));

    if (!is_cheap(&hash)) {
        return;
    }

    /* scrubbe_password_verify() slows the quickest kinds down. */
    require((hash.kind == SCRUBBE_HASH_ARGON2
                 ? scrubbe_password_verify(password, input)
                 : scrubbe_imported_verify(password, &hash))
            == SCRUBBE_PASSWORD_WRONG);
}
