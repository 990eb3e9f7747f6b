#include "text/encoding.h"

#include "text/scan.h"

#define NOT_UTF8 0xff

#define is_high_surrogate(unit) (((unit) &0xfc00) == 0xd800)
#define is_low_surrogate(unit)  (((unit) &0xfc00) == 0xdc00)

typedef struct {
    ngx_str_t mark;
    const char *form;
} signature_t;

static const signature_t binary_forms[] = {
    { ngx_string("\x1f\x8b"), "compressed with gzip" },
    { ngx_string("\x28\xb5\x2f\xfd"), "compressed with zstd" },
    { ngx_string("\xfd\x37zXZ"), "compressed with xz" },
    { ngx_string("BZh"), "compressed with bzip2" },
    { ngx_string("PK\x03\x04"), "a ZIP archive or a spreadsheet" },
    { ngx_string("PGDMP"), "a pg_dump archive" },
    { ngx_string("SQLite format"), "an SQLite database" },
    { ngx_string("\xff\xfe\0\0"), "in UTF-32" },
    { ngx_string("\0\0\xfe\xff"), "in UTF-32" },
};

static const signature_t text_forms[] = {
    { ngx_string("INSERT "), "SQL" },
    { ngx_string("CREATE "), "SQL" },
    { ngx_string("COPY "), "SQL" },
    { ngx_string("-- "), "SQL" },
    { ngx_string("--\n"), "SQL" },
    { ngx_string("<"), "XML or HTML" },
    { ngx_string("\"{"), "JSON that is quoted as a string" },
    { ngx_string("\"["), "JSON that is quoted as a string" },
};


static const char *
find_form(ngx_str_t start, const signature_t *signatures, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (scrubbe_text_starts_with(start, signatures[i].mark)) {
            return signatures[i].form;
        }
    }

    return NULL;
}


const char *
scrubbe_binary_form(ngx_str_t start)
{
    return find_form(start, binary_forms, scrubbe_array_size(binary_forms));
}


const char *
scrubbe_text_form(ngx_str_t start)
{
    const char *form;
    ngx_str_t line;

    (void) scrubbe_scan_literal(&start, SCRUBBE_UTF8_MARK);
    start = scrubbe_text_trim(start);
    form = find_form(start, text_forms, scrubbe_array_size(text_forms));
    line = scrubbe_text_cut(&start, '\n');

    for (size_t i = 0; form == NULL && i < line.len; i++) {
        if (scrubbe_is_one_of(line.data[i], ",;\t|")) {
            form = "CSV or another table";
        }
    }

    return form;
}


scrubbe_utf16_t
scrubbe_utf16_begin(ngx_str_t start)
{
    return (scrubbe_utf16_t){ .big_endian =
                                  start.data[0] == 0xfe || start.data[0] == 0 };
}


static u_char *
put_character(u_char *out, uint32_t character)
{
    static const u_char leads[] = { 0x00, 0xc0, 0xe0, 0xf0 };
    size_t trailing =
        (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    *out++ = (u_char) (leads[trailing] | character >> (6 * trailing));

    for (; trailing > 0; trailing--) {
        *out++ = (u_char) (0x80 | ((character >> (6 * (trailing - 1))) & 0x3f));
    }

    return out;
}


static u_char *
put_unit(scrubbe_utf16_t *state, u_char *out, uint32_t unit)
{
    uint32_t high = state->high_surrogate;

    state->high_surrogate = is_high_surrogate(unit) ? unit : 0;

    if (high != 0 && is_low_surrogate(unit)) {
        return put_character(out,
                             0x10000 + ((high & 0x3ff) << 10) + (unit & 0x3ff));
    }

    if (high != 0 || is_low_surrogate(unit)) {
        *out++ = NOT_UTF8;
    }

    return is_high_surrogate(unit) || is_low_surrogate(unit)
               ? out
               : put_character(out, unit);
}


ngx_str_t
scrubbe_utf16_decode(scrubbe_utf16_t *state, ngx_str_t bytes, u_char *out)
{
    u_char *end = out;

    for (size_t i = 0; i < bytes.len; i++) {
        uint32_t first = state->byte, second = bytes.data[i];

        if (state->has_byte) {
            end = put_unit(state, end,
                           state->big_endian ? first << 8 | second
                                             : second << 8 | first);
        }

        state->byte = bytes.data[i];
        state->has_byte = !state->has_byte;
    }

    return scrubbe_text(out, end - out);
}
