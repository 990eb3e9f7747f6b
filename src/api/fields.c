#include "api/fields.h"

#include "auth/scopes.h"
#include "auth/validators.h"
#include "gate/json.h"
#include "text/join.h"
#include "text/times.h"

#define NO_MEMORY "could not be read for lack of memory"

#define TEXT_OF SCRUBBE_TEXT_OF

typedef struct {
    bool (*valid)(ngx_str_t word);
    size_t max;
    const char *invalid;
    const char *too_many;
} word_kind_t;

static const word_kind_t role_words = {
    scrubbe_role_valid, SCRUBBE_ROLES_MAX,
    "must be a list of names without spaces, each of up to " TEXT_OF(
        SCRUBBE_ROLE_MAX) " bytes",
    "may have at most " TEXT_OF(SCRUBBE_ROLES_MAX) " entries"
};

static const word_kind_t scope_words = {
    scrubbe_scope_valid, SCRUBBE_SCOPES_MAX,
    "must be a list of names of up to " TEXT_OF(
        SCRUBBE_SCOPE_MAX) " printable ASCII characters, with no space, double "
                           "quote or backslash",
    "may have at most " TEXT_OF(SCRUBBE_SCOPES_MAX) " entries"
};


void
ngx_http_scrubbe_add_problem(ngx_http_scrubbe_fields_t *fields,
                             const char *name, const char *problem)
{
    ngx_str_t words[] = { scrubbe_text_of(name != NULL ? name : ""),
                          scrubbe_text_of(problem) };
    ngx_str_t problems[] = { fields->message, ngx_null_string };

    fields->wrong = true;

    if (!scrubbe_join(fields->pool, words, 2, " ", &problems[1])
        || !scrubbe_join(fields->pool, problems, 2, "; ", &fields->message)
        || name == NULL)
    {
        return;
    }

    if (fields->errors == NULL) {
        fields->errors = ngx_http_scrubbe_json_keep(fields->pool, json_array());
    }

    (void) json_array_append_new(fields->errors,
                                 scrubbe_json_text(problems[1]));
}


static bool
is_right(ngx_http_scrubbe_fields_t *fields, const char *name,
         const char *problem)
{
    if (problem != NULL) {
        ngx_http_scrubbe_add_problem(fields, name, problem);
    }

    return problem == NULL;
}


const json_t *
ngx_http_scrubbe_field(ngx_http_scrubbe_fields_t *fields, const char *name,
                       ngx_http_scrubbe_need_t need)
{
    const json_t *value = json_object_get(fields->object, name);

    if (value != NULL && !json_is_null(value)) {
        return value;
    }

    if (need == SCRUBBE_REQUIRED && fields->object != NULL) {
        ngx_http_scrubbe_add_problem(fields, name, "is required");
    }

    return NULL;
}


static bool
read_text(ngx_http_scrubbe_fields_t *fields, const char *name,
          ngx_http_scrubbe_need_t need, bool trim, ngx_str_t *text)
{
    const json_t *value = ngx_http_scrubbe_field(fields, name, need);

    if (value == NULL) {
        return false;
    }

    if (!json_is_string(value)) {
        return is_right(fields, name, "must be a string");
    }

    *text = scrubbe_json_string(value);

    if (trim) {
        *text = scrubbe_text_trim(*text);
    }

    return text->len > 0 || need == SCRUBBE_OPTIONAL
           || is_right(fields, name, "must not be empty");
}


static bool
accept_text(ngx_http_scrubbe_fields_t *fields, const char *name,
            const char *problem, ngx_str_t value, ngx_str_t *text)
{
    if (problem == NULL) {
        *text = value;
    }

    return is_right(fields, name, problem);
}


bool
ngx_http_scrubbe_read_string(ngx_http_scrubbe_fields_t *fields,
                             const char *name, ngx_http_scrubbe_need_t need,
                             ngx_str_t *text)
{
    ngx_str_t value;

    return read_text(fields, name, need, false, &value)
           && accept_text(fields, name, NULL, value, text);
}


bool
ngx_http_scrubbe_read_email(ngx_http_scrubbe_fields_t *fields, const char *name,
                            ngx_http_scrubbe_need_t need, ngx_str_t *text)
{
    const char *problem;
    ngx_str_t value;
    u_char *normal;

    if (!read_text(fields, name, need, true, &value)) {
        return false;
    }

    normal = ngx_pnalloc(fields->pool, SCRUBBE_EMAIL_MAX);
    problem = normal ? scrubbe_email_normalize(&value, normal) : NO_MEMORY;

    return accept_text(fields, name, problem, value, text);
}


bool
ngx_http_scrubbe_read_name(ngx_http_scrubbe_fields_t *fields, const char *name,
                           ngx_http_scrubbe_need_t need, ngx_str_t *text)
{
    ngx_str_t value;

    return read_text(fields, name, need, true, &value)
           && accept_text(fields, name, scrubbe_name_problem(value), value,
                          text);
}


bool
ngx_http_scrubbe_read_new_password(ngx_http_scrubbe_fields_t *fields,
                                   const char *name,
                                   ngx_http_scrubbe_need_t need,
                                   ngx_str_t *text)
{
    ngx_str_t value;

    return read_text(fields, name, need, false, &value)
           && accept_text(fields, name, scrubbe_new_password_problem(value),
                          value, text);
}


bool
ngx_http_scrubbe_read_user_id(ngx_http_scrubbe_fields_t *fields,
                              const char *name, ngx_http_scrubbe_need_t need,
                              ngx_str_t *text)
{
    const json_t *value = ngx_http_scrubbe_field(fields, name, need);
    ngx_str_t id = scrubbe_json_string(value);

    if (value == NULL) {
        return false;
    }

    if (json_is_integer(value)) {
        if (!ngx_http_scrubbe_json_to_line(fields->pool, value, &id)) {
            return is_right(fields, name, NO_MEMORY);
        }

    } else if (!json_is_string(value)) {
        return is_right(fields, name, "must be a string or a whole number");
    }

    return accept_text(fields, name, scrubbe_user_id_problem(id), id, text);
}


static ngx_str_t
word_at(const json_t *value, size_t index)
{
    return scrubbe_text_trim(scrubbe_json_string(
        json_is_array(value) ? json_array_get(value, index) : value));
}


static bool
read_words(ngx_http_scrubbe_fields_t *fields, const char *name,
           ngx_http_scrubbe_need_t need, const word_kind_t *kind,
           ngx_str_t *text)
{
    const json_t *value = ngx_http_scrubbe_field(fields, name, need);
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    ngx_str_t list = ngx_null_string;
    size_t size = 1;

    if (value == NULL) {
        return false;
    }

    if (count > kind->max) {
        return is_right(fields, name, kind->too_many);
    }

    for (size_t i = 0; i < count; i++) {
        if (!kind->valid(word_at(value, i))) {
            return is_right(fields, name, kind->invalid);
        }

        size += word_at(value, i).len + 1;
    }

    list.data = ngx_pnalloc(fields->pool, size);

    for (size_t i = 0; list.data != NULL && i < count; i++) {
        scrubbe_scopes_append(&list, word_at(value, i));
    }

    if (list.data == NULL || !scrubbe_scopes_drop_repeats(&list)) {
        return is_right(fields, name, NO_MEMORY);
    }

    return accept_text(fields, name, NULL, list, text);
}


bool
ngx_http_scrubbe_read_roles(ngx_http_scrubbe_fields_t *fields, const char *name,
                            ngx_http_scrubbe_need_t need, ngx_str_t *text)
{
    return read_words(fields, name, need, &role_words, text);
}


bool
ngx_http_scrubbe_read_scopes(ngx_http_scrubbe_fields_t *fields,
                             const char *name, ngx_http_scrubbe_need_t need,
                             ngx_str_t *text)
{
    return read_words(fields, name, need, &scope_words, text);
}


bool
ngx_http_scrubbe_read_flag(ngx_http_scrubbe_fields_t *fields, const char *name,
                           bool *flag)
{
    const json_t *value =
        ngx_http_scrubbe_field(fields, name, SCRUBBE_OPTIONAL);

    if (!json_is_boolean(value)) {
        return value != NULL && is_right(fields, name, "must be true or false");
    }

    *flag = json_is_true(value);

    return true;
}


bool
ngx_http_scrubbe_read_number(ngx_http_scrubbe_fields_t *fields,
                             const char *name, int64_t max, int64_t *number)
{
    const json_t *value =
        ngx_http_scrubbe_field(fields, name, SCRUBBE_OPTIONAL);
    u_char problem[sizeof("must be a whole number from 0 to ") + NGX_INT64_LEN];

    if (value == NULL) {
        return false;
    }

    if (!json_is_integer(value) || json_integer_value(value) < 0
        || json_integer_value(value) > max)
    {
        (void) ngx_sprintf(problem, "must be a whole number from 0 to %L%Z",
                           max);
        return is_right(fields, name, (const char *) problem);
    }

    *number = json_integer_value(value);

    return true;
}


bool
ngx_http_scrubbe_read_time(ngx_http_scrubbe_fields_t *fields, const char *name,
                           int64_t *ms)
{
    ngx_str_t text;
    int64_t value = 0;

    if (!read_text(fields, name, SCRUBBE_OPTIONAL, true, &text) || text.len == 0
        || !is_right(fields, name, scrubbe_time_parse(text, &value)))
    {
        return false;
    }

    *ms = value;

    return true;
}
