#include "api/records.h"

#define text  scrubbe_json_text
#define words scrubbe_json_words
#define when  scrubbe_json_time


json_t *
ngx_http_scrubbe_user_json(const scrubbe_user_t *user)
{
    /* clang-format off */
    return json_pack("{so so so so so}",
                     "id", text(user->id),
                     "email", text(user->email),
                     "firstName", text(user->first_name),
                     "lastName", text(user->last_name),
                     "roles", words(user->roles));
    /* clang-format on */
}


json_t *
ngx_http_scrubbe_whole_user_json(const scrubbe_user_t *user)
{
    /* clang-format off */
    return scrubbe_json_with(
        ngx_http_scrubbe_user_json(user),
        json_pack("{sb sb so}",
                  "isActive", user->active,
                  "emailVerified", user->verified,
                  "createdAt", when(user->created)));
    /* clang-format on */
}


json_t *
ngx_http_scrubbe_key_json(const scrubbe_key_t *key)
{
    u_char prefix[SCRUBBE_KEY_PREFIX_LEN];

    scrubbe_key_prefix(&key->id, key->environment, prefix);

    /* clang-format off */
    return json_pack("{so so so so sb sb so so so so}",
                     "id", text(scrubbe_key_id_text(&key->id)),
                     "name", text(key->name),
                     "environment",
                         text(scrubbe_environment_name(key->environment)),
                     "scopes", words(key->scopes),
                     "isActive", key->state == SCRUBBE_KEY_ACTIVE,
                     "isRevoked", key->state == SCRUBBE_KEY_REVOKED,
                     "prefix", text(scrubbe_text(prefix, sizeof(prefix))),
                     "expiresAt", when(key->expires),
                     "lastUsedAt", when(key->used),
                     "createdAt", when(key->created));
    /* clang-format on */
}
