/*
 * An import file gives the same rows however it is cut into pieces, and a
 * valid JSON array of objects gives exactly those.
 */

#include "text/rows.h"
#include "text/standing.h"

#include "fuzz.h"

#define FIRST_PIECE_MIN 16


/* A column that is not read says nothing about the user. */
static void
read_standing(json_t *object)
{
    u_char letters[SCRUBBE_SPELLING_MAX];
    const char *name;
    json_t *value;

    json_object_foreach(object, name, value)
    {
        scrubbe_standing_t standing = { .blocked = false };
        ngx_str_t spelling = scrubbe_spelling(scrubbe_text_of(name), letters);

        require(
            scrubbe_standing_add(&standing, spelling, value, 0)
                == SCRUBBE_COLUMN_READ
            || (!standing.blocked && scrubbe_standing_is_verified(&standing)));
    }
}


/* Each row as its line, then its object or its problem. */
static json_t *
read_all(ngx_str_t file, size_t piece_size)
{
    scrubbe_rows_t *rows = scrubbe_rows_create(file.len);
    size_t size = ngx_max(piece_size, FIRST_PIECE_MIN), line = 1;
    json_t *all = json_array();
    scrubbe_rows_result_t result;
    scrubbe_row_t row;

    while ((result = scrubbe_rows_next(rows, &row)) == SCRUBBE_ROWS_NEED_INPUT
           || result == SCRUBBE_ROWS_ROW)
    {
        if (result == SCRUBBE_ROWS_NEED_INPUT) {
            size = ngx_min(size, file.len);
            scrubbe_rows_feed(rows, scrubbe_text(file.data, size));
            file = scrubbe_text_skip(file, size);
            size = piece_size;
            continue;
        }

        require(row.line >= line);
        require(json_is_object(row.object) != (row.problem != NULL));

        read_standing(row.object);
        line = row.line;
        json_array_append_new(
            all, json_pack("[Io]", (json_int_t) line,
                           row.object ? row.object : json_string(row.problem)));
    }

    require((result == SCRUBBE_ROWS_REFUSED) == (row.problem != NULL));
    free(rows);

    return all;
}


static void
compare_with_whole(ngx_str_t file, const json_t *rows)
{
    json_t *whole = json_loadb((const char *) file.data, file.len,
                               JSON_REJECT_DUPLICATES, NULL);

    /* jansson overlooks a NUL that follows a number or a word. */
    if (json_is_array(whole) && memchr(file.data, 0, file.len) == NULL) {
        require(json_array_size(whole) == json_array_size(rows));

        for (size_t i = 0; i < json_array_size(whole); i++) {
            const json_t *item = json_array_get(whole, i);
            const json_t *row = json_array_get(json_array_get(rows, i), 1);

            require(json_is_object(item) ? json_equal(item, row)
                                         : json_is_string(row));
        }
    }

    json_decref(whole);
}


static void
fuzz(ngx_str_t input)
{
    json_t *at_once = read_all(input, SCRUBBE_ROWS_PIECE_MAX);
    json_t *in_pieces = read_all(input, 1 + input.len % 7);

    require(json_equal(at_once, in_pieces));
    compare_with_whole(input, at_once);

    json_decref(at_once);
    json_decref(in_pieces);
}
