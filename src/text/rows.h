/*
 * Reads a file of JSON objects piece by piece, in constant memory: one to a
 * line, indented, or in an array; in UTF-8 or UTF-16; with any line ends.
 * After a bad row it finds the next.
 */

#ifndef SCRUBBE_ROWS_H
#define SCRUBBE_ROWS_H

#include "text/text.h"

#include <jansson.h>

#define SCRUBBE_ROWS_PIECE_MAX 32768

typedef struct scrubbe_rows_s scrubbe_rows_t;

typedef struct {
    size_t line;         /* on which it starts, from 1 */
    json_t *object;      /* the caller's to release; NULL for a bad row */
    const char *problem; /* a sentence, good until the next row */
} scrubbe_row_t;

typedef enum {
    SCRUBBE_ROWS_ROW,
    SCRUBBE_ROWS_NEED_INPUT, /* for the next piece */
    SCRUBBE_ROWS_END,
    SCRUBBE_ROWS_REFUSED /* it is no such file; the row's problem says why */
} scrubbe_rows_result_t;

/* NULL for lack of memory. Release it with free(). */
scrubbe_rows_t *scrubbe_rows_create(size_t row_max);

/*
 * An empty piece ends the file. The first has 16 bytes or more, if the file
 * has. Each must last until the reader is hungry again.
 */
void scrubbe_rows_feed(scrubbe_rows_t *rows, ngx_str_t piece);

/* No problem quotes the file, which holds secrets. */
scrubbe_rows_result_t scrubbe_rows_next(scrubbe_rows_t *rows,
                                        scrubbe_row_t *row);

#endif
