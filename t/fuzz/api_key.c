/* A key, and the two lists of scopes whose overlap it carries. */

#include "auth/api_key.h"
#include "auth/scopes.h"
#include "text/scan.h"

#include "fuzz.h"


static void
check_scopes(ngx_str_t owners)
{
    ngx_str_t keys = scrubbe_text_cut(&owners, '\n');
    u_char *out = malloc(keys.len + owners.len + 1);
    ngx_str_t both = scrubbe_text(out, 0);
    ngx_str_t scope;

    require(scrubbe_scopes_intersect(keys, owners, &both));

    while (scrubbe_text_next_word(&both, &scope)) {
        require(scrubbe_scopes_grant(keys, scope));
        require(scrubbe_scopes_grant(owners, scope));
    }

    free(out);
}


static void
fuzz(ngx_str_t input)
{
    scrubbe_key_id_t id;
    scrubbe_key_hash_t hash;

    if (scrubbe_key_parse(input, &id, &hash)
        || scrubbe_key_id_parse(input, &id)) {
        require(scrubbe_text_is_alphanumeric(scrubbe_key_id_text(&id), ""));
    }

    check_scopes(input);
}
