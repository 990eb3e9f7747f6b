#include "auth/user_fields.h"

#include "text/scan.h"

#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#define LOCAL_PART_MAX 64
#define LABEL_MAX      63
#define PASSWORD_MIN   8
#define PASSWORD_MAX   256

/* RFC 5322's "atext": what needs no quoting in SMTP or in a header. */
#define LOCAL_PART_SYMBOLS "!#$%&'*+-/=?^_`{|}~"

#define DOT_ABOVE   0x0307
#define FINAL_SIGMA 0x03c2
#define SIGMA       0x03c3

typedef struct {
    ucs4_t at[SCRUBBE_EMAIL_MAX];
    size_t count;
} characters_t;

static const char has_control[] = "must not contain control characters";
static const char too_long_for_email[] = "must be at most 254 bytes long";


/*
 * Unseen characters would make two addresses look the same. A later Unicode
 * may give an unassigned one a lower case, which would strand its user.
 */
static bool
is_visible(ucs4_t c)
{
    return !uc_is_general_category_withtable(c, UC_CATEGORY_MASK_C
                                                    | UC_CATEGORY_MASK_Z)
           && !uc_is_property_default_ignorable_code_point(c);
}


/* libunistring allocates where a result does not fit. */
static bool
has_fitted(void *result, const void *buffer)
{
    if (result == buffer) {
        return true;
    }

    free(result);

    return false;
}


static bool
compose(const characters_t *text, characters_t *composed)
{
    composed->count = SCRUBBE_EMAIL_MAX;

    return has_fitted(u32_normalize(UNINORM_NFC, text->at, text->count,
                                    composed->at, &composed->count),
                      composed->at);
}


/* Some clients make "i" of a Turkish İ, and others add a dot to that. */
static void
lower(characters_t *text)
{
    size_t kept = 0;

    for (size_t i = 0; i < text->count; i++) {
        if (text->at[i] != DOT_ABOVE || kept == 0 || text->at[kept - 1] != 'i')
        {
            text->at[kept++] = uc_tolower(text->at[i]);
        }
    }

    text->count = kept;
}


/* Σ has two small forms, and clients differ in which they choose. */
static void
settle_sigmas(characters_t *text)
{
    for (size_t i = 0; i < text->count; i++) {
        if (text->at[i] == SIGMA || text->at[i] == FINAL_SIGMA) {
            bool ends_word =
                i > 0 && uc_is_alpha(text->at[i - 1])
                && (i + 1 == text->count || !uc_is_alpha(text->at[i + 1]));

            text->at[i] = ends_word ? FINAL_SIGMA : SIGMA;
        }
    }
}


/* The email index is keyed by the result, so it must never change. */
static const char *
fold(ngx_str_t *email, u_char out[SCRUBBE_EMAIL_MAX])
{
    characters_t text = { .count = 0 }, small;
    size_t len = SCRUBBE_EMAIL_MAX;

    for (size_t i = 0; i < email->len; text.count++) {
        ucs4_t *c = &text.at[text.count];

        i += u8_mbtouc(c, email->data + i, email->len - i);

        if (*c >= 0x80 && !is_visible(*c)) {
            return "must not contain invisible or unassigned characters";
        }
    }

    if (!compose(&text, &small)) {
        return too_long_for_email;
    }

    lower(&small);

    /* Some letters have a composed form only in lower case. */
    if (!compose(&small, &text)) {
        return too_long_for_email;
    }

    settle_sigmas(&text);

    if (!has_fitted(u32_to_u8(text.at, text.count, out, &len), out)) {
        return too_long_for_email;
    }

    *email = scrubbe_text(out, len);

    return NULL;
}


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
    const char *problem =
        text.len > SCRUBBE_EMAIL_MAX ? too_long_for_email : fold(&text, out);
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
