#include "auth/validators.h"

#include "text/scan.h"

#define LOCAL_PART_MAX 64
#define LABEL_MAX      63
#define PASSWORD_MIN   8
#define PASSWORD_MAX   256

/* RFC 5322's "atext": what needs no quoting in SMTP or in a header. */
#define LOCAL_PART_SYMBOLS "!#$%&'*+-/=?^_`{|}~"

static const char has_control[] = "must not contain control characters";


/* Counts the words between dots; 0 if one is empty, long or has a bad byte. */
static size_t
count_dotted_words(ngx_str_t text, const char *symbols, size_t word_max)
{
    size_t words = 1, word_len = 0;

    for (size_t i = 0; i < text.len; i++) {
        u_char c = text.data[i];

        if (c == '.' && word_len > 0) {
            words++;
            word_len = 0;

        } else if (++word_len > word_max
                   || !(c >= 0x80 || scrubbe_is_alphanumeric(c)
                        || scrubbe_is_one_of(c, symbols)))
        {
            return 0;
        }
    }

    return word_len > 0 ? words : 0;
}


const char *
scrubbe_email_normalize(ngx_str_t *email, u_char out[SCRUBBE_EMAIL_MAX])
{
    ngx_str_t text = scrubbe_text_trim(*email);
    const char *problem = scrubbe_email_fold(&text, out);
    ngx_str_t domain = text;
    ngx_str_t local_part = scrubbe_text_cut(&domain, '@');

    if (problem != NULL) {
        return problem;
    }

    if (local_part.len > LOCAL_PART_MAX
        || count_dotted_words(local_part, LOCAL_PART_SYMBOLS, LOCAL_PART_MAX)
               == 0
        || count_dotted_words(domain, "-_", LABEL_MAX) < 2)
    {
        return "must be an address such as name@example.com";
    }

    *email = text;

    return NULL;
}


const char *
scrubbe_user_id_problem(ngx_str_t id)
{
    if (id.len == 0 || id.len > SCRUBBE_USER_ID_MAX) {
        return "must be 1 to 255 bytes long";
    }

    if (scrubbe_text_has_control(id)) {
        return has_control;
    }

    if (scrubbe_text_trim(id).len != id.len) {
        return "must not begin or end with a space";
    }

    return NULL;
}


const char *
scrubbe_name_problem(ngx_str_t name)
{
    if (scrubbe_text_characters(name) > SCRUBBE_NAME_MAX) {
        return "must be at most 200 characters long";
    }

    return scrubbe_text_has_control(name) ? has_control : NULL;
}


const char *
scrubbe_new_password_problem(ngx_str_t password)
{
    size_t characters = scrubbe_text_characters(password);

    if (characters < PASSWORD_MIN || characters > PASSWORD_MAX) {
        return "must be 8 to 256 characters long";
    }

    return NULL;
}
