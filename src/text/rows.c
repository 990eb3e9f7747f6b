/*
 * This only finds where each row starts and ends, by its brackets and, where
 * those are broken, by the layout of the lines. jansson reads the row.
 */

#include "text/rows.h"

#include "text/encoding.h"
#include "text/json_body.h"
#include "text/scan.h"

#define PROBLEM_MAX 200

#define is_line_end(c) ((c) == '\n' || (c) == '\r')
#define is_space(c)    ((c) == ' ' || (c) == '\t' || is_line_end(c))

/* The row that is being gathered. */
typedef struct {
    size_t size; /* 0 between rows */
    size_t line;
    size_t column;
    bool bracketed;
    bool compact; /* more follows its opening bracket on the same line */
    bool in_string;
    bool escaped;
    u_char last; /* that was not a space */
    size_t depth;
    uint64_t arrays; /* a bit for each open bracket, the innermost lowest */
} frame_t;

struct scrubbe_rows_s {
    ngx_str_t input;
    bool started;
    bool ended;
    bool is_utf16;
    scrubbe_utf16_t utf16;
    const char *binary_form;
    const char *text_form;

    size_t line;
    size_t column;
    bool line_has_text;
    u_char previous;

    bool in_array;
    bool has_bare_objects; /* so that a later array is a bad row */
    bool has_json;
    bool has_text;
    frame_t frame;

    char problem[PROBLEM_MAX];
    u_char decoded[scrubbe_utf8_room(SCRUBBE_ROWS_PIECE_MAX)];
    size_t row_max;
    u_char text[];
};


scrubbe_rows_t *
scrubbe_rows_create(size_t row_max)
{
    scrubbe_rows_t *rows = malloc(sizeof(*rows) + row_max);

    if (rows != NULL) {
        memset(rows, 0, sizeof(*rows));
        rows->line = 1;
        rows->row_max = row_max;
    }

    return rows;
}


void
scrubbe_rows_feed(scrubbe_rows_t *rows, ngx_str_t piece)
{
    bool first = !rows->started;

    rows->started = true;
    rows->ended = piece.len == 0;

    if (first && scrubbe_text_is_utf16(piece)) {
        rows->is_utf16 = true;
        rows->utf16 = scrubbe_utf16_begin(piece);
    }

    rows->input = rows->is_utf16
                      ? scrubbe_utf16_decode(&rows->utf16, piece, rows->decoded)
                      : piece;

    if (first) {
        rows->binary_form = scrubbe_binary_form(piece);
        rows->text_form = scrubbe_text_form(rows->input);
    }
}


static void
skip_byte(scrubbe_rows_t *rows, u_char c)
{
    if (is_line_end(c)) {
        rows->line += c == '\r' || rows->previous != '\r';
        rows->column = 0;
        rows->line_has_text = false;

    } else {
        rows->column++;
        rows->line_has_text |= !is_space(c);
    }

    rows->previous = c;
    rows->input.data++;
    rows->input.len--;
}


/* Whether c belongs to no row. Files that were joined have several marks. */
static bool
pass_between_rows(scrubbe_rows_t *rows, u_char c)
{
    if (rows->in_array ? c == ']' : c == '[' && !rows->has_bare_objects) {
        rows->in_array = !rows->in_array;
        rows->has_json = true;
        return true;
    }

    return is_space(c) || scrubbe_is_one_of(c, "," SCRUBBE_UTF8_MARK);
}


static void
begin_row(scrubbe_rows_t *rows, u_char c)
{
    rows->frame = (frame_t){
        .line = rows->line,
        .column = rows->line_has_text && !rows->in_array ? 0 : rows->column,
        .bracketed = c == '{' || (c == '[' && rows->in_array),
    };

    rows->has_text = true;
    rows->has_json |= c == '{';
    rows->has_bare_objects |= c == '{' && !rows->in_array;
}


static bool
in_inner_array(const frame_t *frame)
{
    return frame->arrays & 1;
}


static void
close_bracket(frame_t *frame)
{
    frame->arrays >>= 1;
    frame->depth--;
}


static void
follow_brackets(frame_t *frame, u_char c)
{
    if (c == '{' || c == '[') {
        frame->arrays = frame->arrays << 1 | (c == '[');
        frame->depth++;

    } else if (c == ']' && in_inner_array(frame)) {
        close_bracket(frame);

    } else if (c == '}') {
        /* It also ends the arrays that were left open inside its object. */
        while (frame->depth > 1 && in_inner_array(frame)) {
            close_bracket(frame);
        }

        close_bracket(frame);
    }
}


static void
add_to_row(scrubbe_rows_t *rows, u_char c)
{
    frame_t *frame = &rows->frame;

    if (frame->size < rows->row_max) {
        rows->text[frame->size] = c;
    }

    if (!is_space(c)) {
        frame->compact |= frame->size > 0 && rows->line == frame->line;
        frame->last = c;
    }

    frame->size++;

    if (frame->in_string) {
        /* No string goes on past its line. */
        frame->in_string = !is_line_end(c) && (c != '"' || frame->escaped);
        frame->escaped = frame->in_string && c == '\\' && !frame->escaped;

    } else if (c == '"') {
        frame->in_string = true;

    } else if (frame->bracketed) {
        follow_brackets(frame, c);
    }
}


static bool
expects_value(const frame_t *frame)
{
    return frame->last == ':' || frame->last == '['
           || (frame->last == ',' && in_inner_array(frame));
}


/* Whether c is past the end of a row that no bracket has closed. */
static bool
is_past_row(const scrubbe_rows_t *rows, u_char c)
{
    const frame_t *frame = &rows->frame;

    if (!frame->bracketed) {
        return is_line_end(c)
               || (rows->in_array && !frame->in_string
                   && scrubbe_is_one_of(c, ",]{"));
    }

    /* Only a line that is indented no deeper can start the next row. */
    if (rows->line_has_text || is_space(c) || rows->column > frame->column) {
        return false;
    }

    if (frame->compact && !rows->in_array) {
        return c != '}' && c != ']';
    }

    return c == '{' && !expects_value(frame);
}


static void
parse_row(scrubbe_rows_t *rows, ngx_str_t text, scrubbe_row_t *row)
{
    json_error_t error;

    row->object = json_loadb((const char *) text.data, text.len,
                             JSON_REJECT_DUPLICATES, &error);

    if (row->object == NULL) {
        (void) snprintf(rows->problem, PROBLEM_MAX,
                        "The row is not valid JSON: %s",
                        scrubbe_json_cause(&error, text));
        row->problem = rows->problem;
    }
}


static scrubbe_rows_result_t
end_row(scrubbe_rows_t *rows, scrubbe_row_t *row)
{
    ngx_str_t text = scrubbe_text(rows->text, rows->frame.size);

    row->line = rows->frame.line;
    rows->frame.size = 0;

    if (rows->text[0] != '{') {
        row->problem = "The row is not a JSON object";

    } else if (text.len > rows->row_max) {
        (void) snprintf(rows->problem, PROBLEM_MAX,
                        "The row is longer than %zu bytes; if it is an object "
                        "around a list of users, send the list alone",
                        rows->row_max);
        row->problem = rows->problem;

    } else {
        parse_row(rows, scrubbe_text_trim(text), row);
    }

    return SCRUBBE_ROWS_ROW;
}


static scrubbe_rows_result_t
refuse(scrubbe_rows_t *rows, scrubbe_row_t *row, const char *form)
{
    (void) snprintf(rows->problem, PROBLEM_MAX,
                    "The file is %s: send JSON Lines or a JSON array, in "
                    "UTF-8 or UTF-16",
                    form != NULL ? form : "not JSON");
    row->problem = rows->problem;

    return SCRUBBE_ROWS_REFUSED;
}


static scrubbe_rows_result_t
end_file(scrubbe_rows_t *rows, scrubbe_row_t *row)
{
    bool cut_short = rows->in_array;

    rows->in_array = false;

    if (rows->frame.size > 0) {
        return end_row(rows, row);
    }

    if (cut_short) {
        row->problem = "The file is cut short: its array is not closed";
        return SCRUBBE_ROWS_ROW;
    }

    return rows->has_text && !rows->has_json
               ? refuse(rows, row, rows->text_form)
               : SCRUBBE_ROWS_END;
}


scrubbe_rows_result_t
scrubbe_rows_next(scrubbe_rows_t *rows, scrubbe_row_t *row)
{
    const frame_t *frame = &rows->frame;

    *row = (scrubbe_row_t){ .object = NULL };

    if (rows->binary_form != NULL) {
        return refuse(rows, row, rows->binary_form);
    }

    while (rows->input.len > 0) {
        u_char c = rows->input.data[0];

        if (frame->size == 0) {
            if (pass_between_rows(rows, c)) {
                skip_byte(rows, c);
                continue;
            }

            begin_row(rows, c);

        } else if (is_past_row(rows, c)) {
            return end_row(rows, row);
        }

        add_to_row(rows, c);
        skip_byte(rows, c);

        if (frame->bracketed && frame->depth == 0) {
            return end_row(rows, row);
        }
    }

    row->line = rows->line;

    return rows->ended ? end_file(rows, row) : SCRUBBE_ROWS_NEED_INPUT;
}
