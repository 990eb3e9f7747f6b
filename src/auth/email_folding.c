#include "auth/email_folding.h"

#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#define DOT_ABOVE   0x0307
#define FINAL_SIGMA 0x03c2
#define SIGMA       0x03c3

typedef struct {
    ucs4_t at[SCRUBBE_EMAIL_MAX];
    size_t count;
} characters_t;

static const char too_long[] = "must be at most 254 bytes long";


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


const char *
scrubbe_email_fold(ngx_str_t *email, u_char out[SCRUBBE_EMAIL_MAX])
{
    characters_t text = { .count = 0 }, small;
    size_t len = SCRUBBE_EMAIL_MAX;

    if (email->len > SCRUBBE_EMAIL_MAX) {
        return too_long;
    }

    for (size_t i = 0; i < email->len; text.count++) {
        ucs4_t *c = &text.at[text.count];

        i += u8_mbtouc(c, email->data + i, email->len - i);

        if (*c >= 0x80 && !is_visible(*c)) {
            return "must not contain invisible or unassigned characters";
        }
    }

    if (!compose(&text, &small)) {
        return too_long;
    }

    lower(&small);

    /* Some letters have a composed form only in lower case. */
    if (!compose(&small, &text)) {
        return too_long;
    }

    settle_sigmas(&text);

    if (!has_fitted(u32_to_u8(text.at, text.count, out, &len), out)) {
        return too_long;
    }

    *email = scrubbe_text(out, len);

    return NULL;
}
