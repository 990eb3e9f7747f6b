/* A body, then each of its strings as every kind of field. */

#include "auth/scopes.h"
#include "auth/validators.h"
#include "text/json.h"
#include "text/json_body.h"

#include "fuzz.h"


static void
try_email(ngx_str_t email)
{
    u_char first[SCRUBBE_EMAIL_MAX], second[SCRUBBE_EMAIL_MAX];
    ngx_str_t again;

    if (scrubbe_email_normalize(&email, first) != NULL) {
        return;
    }

    again = email;
    require(scrubbe_email_normalize(&again, second) == NULL);
    require(scrubbe_text_equal(email, again));
    require(!scrubbe_text_has_control(email));

    for (size_t i = 0; i < email.len; i++) {
        require(strchr(" <>,;:\"\\()", email.data[i]) == NULL);
    }
}


static void
try_field(ngx_str_t text)
{
    require(!scrubbe_text_contains(text, scrubbe_literal("\0")));
    try_email(text);

    if (scrubbe_user_id_problem(text) == NULL
        || scrubbe_name_problem(text) == NULL || scrubbe_role_valid(text)
        || scrubbe_scope_valid(text))
    {
        require(!scrubbe_text_has_control(text));
    }
}


static void
fuzz(ngx_str_t input)
{
    char problem[SCRUBBE_JSON_PROBLEM_MAX] = "";
    json_t *body = scrubbe_json_body_parse(input, problem);

    require(body == NULL ? problem[0] != '\0' : json_is_object(body));

    for (void *at = json_object_iter(body); at != NULL;
         at = json_object_iter_next(body, at))
    {
        try_field(scrubbe_json_string(json_object_iter_value(at)));
    }

    json_decref(body);
}
