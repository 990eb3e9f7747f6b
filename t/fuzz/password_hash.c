/* A hash that import takes must not fail at login. Only cheap ones are run. */

#include "auth/password.h"
#include "auth/password_format.h"

#include "fuzz.h"


static bool
is_cheap(ngx_str_t text, const scrubbe_hash_t *hash)
{
    switch (hash->kind) {

    case SCRUBBE_HASH_ARGON2:
        return hash->argon2.memory * hash->argon2.passes <= 1024;

    case SCRUBBE_HASH_BCRYPT:
        return scrubbe_text_contains(text, scrubbe_literal("$04$"));

    default:
        return scrubbe_text_starts_with(scrubbe_text_skip(text, 3),
                                        scrubbe_literal("rounds=1000$"));
    }
}


static void
fuzz(ngx_str_t input)
{
    scrubbe_hash_t hash;

    if (scrubbe_hash_parse(input, &hash) != NULL) {
        return;
    }

    require(!scrubbe_text_has_control(input));

    if (is_cheap(input, &hash)) {
        require(scrubbe_password_verify(scrubbe_literal("wrong"), input)
                == SCRUBBE_PASSWORD_WRONG);
    }
}
