#include "auth/user_fields.h"

#include "text/scan.h"

#define LOCAL_PART_MAX 64
#define LABEL_MAX      63
#define PASSWORD_MIN   8
#define PASSWORD_MAX   256

/* RFC 5322's "atext": what needs no quoting in SMTP or in a header. */
#define LOCAL_PART_SYMBOLS "!#$%&'*+-/=?^_`{|}~"

typedef struct {
    uint32_t first;
    uint32_t last;
} range_t;

/* Controls, spaces and marks that would make two addresses look the same. */
static const range_t invisible[] = {
    { 0x0080, 0x00a0 }, { 0x00ad, 0x00ad }, { 0x2000, 0x200f },
    { 0x2028, 0x202f }, { 0x205f, 0x206f }, { 0x3000, 0x3000 },
    { 0xfeff, 0xfeff },
};

/*
 * The capitals of Latin, Greek and Cyrillic. The email index depends on this
 * table, so it cannot be left to a locale. Both cases of each letter are of
 * one length in UTF-8.
 */
static const struct {
    range_t range;
    uint32_t step;
    uint32_t to_small;
} capitals[] = {
    { { 'A', 'Z' }, 1, 32 },       { { 0x00c0, 0x00d6 }, 1, 32 },
    { { 0x00d8, 0x00de }, 1, 32 }, { { 0x0100, 0x012e }, 2, 1 },
    { { 0x0132, 0x0136 }, 2, 1 },  { { 0x0139, 0x0147 }, 2, 1 },
    { { 0x014a, 0x0176 }, 2, 1 },  { { 0x0179, 0x017d }, 2, 1 },
    { { 0x0391, 0x03ab }, 1, 32 }, { { 0x0400, 0x040f }, 1, 80 },
    { { 0x0410, 0x042f }, 1, 32 },
};

static const char has_control[] = "must not contain control characters";


static bool
in_range(uint32_t character, range_t range)
{
    return character >= range.first && character <= range.last;
}


static bool
is_invisible(uint32_t character)
{
    for (size_t i = 0; i < scrubbe_array_size(invisible); i++) {
        if (in_range(character, invisible[i])) {
            return true;
        }
    }

    return false;
}


static uint32_t
to_small(uint32_t character)
{
    for (size_t i = 0; i < scrubbe_array_size(capitals); i++) {
        if (in_range(character, capitals[i].range)
            && (character - capitals[i].range.first) % capitals[i].step == 0)
        {
            return character + capitals[i].to_small;
        }
    }

    return character;
}


/* Reads the first character of UTF-8 text, and returns its length. */
static size_t
read_character(ngx_str_t text, uint32_t *character)
{
    u_char lead = text.data[0];
    size_t len = lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;

    len = ngx_min(len, text.len);
    *character = len == 1 ? lead : lead & (0x7fU >> len);

    for (size_t i = 1; i < len; i++) {
        *character = *character << 6 | (text.data[i] & 0x3f);
    }

    return len;
}


/* False if the text holds an invisible character. */
static bool
copy_in_lower_case(ngx_str_t text, u_char *out)
{
    while (text.len > 0) {
        uint32_t character;
        size_t len = read_character(text, &character);
        uint32_t small = to_small(character);

        if (is_invisible(character)) {
            return false;
        }

        if (small == character) {
            memcpy(out, text.data, len);

        } else if (len == 1) {
            out[0] = (u_char) small;

        } else {
            out[0] = (u_char) (0xc0 | small >> 6);
            out[1] = (u_char) (0x80 | (small & 0x3f));
        }

        out += len;
        text = scrubbe_text_skip(text, len);
    }

    return true;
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
    ngx_str_t domain = text;
    ngx_str_t local_part = scrubbe_text_cut(&domain, '@');

    if (text.len > SCRUBBE_EMAIL_MAX) {
        return "must be at most 254 bytes long";
    }

    if (local_part.len > LOCAL_PART_MAX
        || count_dotted_words(local_part, LOCAL_PART_SYMBOLS, LOCAL_PART_MAX)
               == 0
        || count_dotted_words(domain, "-_", LABEL_MAX) < 2)
    {
        return "must be an address such as name@example.com";
    }

    if (!copy_in_lower_case(text, out)) {
        return "must not contain invisible characters";
    }

    *email = scrubbe_text(out, text.len);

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
