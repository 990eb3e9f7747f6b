#include "text/standing.h"

#include "text/scan.h"

/*
 * For a time that is not set, databases write the first day of 1970 or an
 * earlier one, or one from the year 9000 on.
 */
#define SET_AFTER  INT64_C(86400000)
#define SET_BEFORE INT64_C(221845392000000)

#define BLOCKED_WORDS                                                          \
    "blocked banned locked lockedout suspended disabled deactivated inactive " \
    "archived frozen deprovisioned blacklisted"
#define ENDED_WORDS "deleted discarded removed revoked terminated"
#define ACTIVE_WORDS                                                           \
    "active enabled activated valid nonlocked notlocked unlocked nonexpired"
#define VERIFIED_WORDS   "verified confirmed validated"
#define UNVERIFIED_WORDS "unverified unconfirmed notverified notconfirmed"

/* A column of such a name may also hold something else, such as an address. */
#define BLOCK_NOUNS "block ban lock lockout suspension deactivation spam closed"
#define END_NOUNS   "deletion delete del revocation"

#define STEMS                                                                  \
    BLOCKED_WORDS " " ENDED_WORDS " " ACTIVE_WORDS " " VERIFIED_WORDS          \
                  " " UNVERIFIED_WORDS " " BLOCK_NOUNS " " END_NOUNS           \
                  " expired verification status state"

/* What may stand around a stem. */
#define STARTS        "is has user account login signin soft"
#define EMAIL_PARTS   "emailaddress email mail"
#define PLAIN_ENDINGS "flag flg yn status state"
#define SINCE_PARTS   "at on date time timestamp ts since utc"
#define UNTIL_PARTS   "until till end ends expires expiry expiration"

typedef enum {
    AS_FLAG,
    AS_SINCE,
    AS_UNTIL
} form_t;

/* A column's name, taken apart: "is", "email", "verified", "at". */
typedef struct {
    ngx_str_t stem;
    form_t form;
    bool is_about_email;
} name_t;


/* Takes the longest of the words off its front, and returns that. */
static ngx_str_t
cut_longest(ngx_str_t *text, const char *words)
{
    ngx_str_t list = scrubbe_text_of(words), word,
              longest = scrubbe_literal("");

    while (scrubbe_text_next_word(&list, &word)) {
        if (word.len > longest.len && scrubbe_text_starts_with(*text, word)) {
            longest = word;
        }
    }

    *text = scrubbe_text_skip(*text, longest.len);

    return longest;
}


/* Takes off what stands before the stem, or after it. */
static void
cut_parts(ngx_str_t *rest, const char *plain, const char *since, name_t *name)
{
    size_t before;

    do {
        before = rest->len;
        (void) cut_longest(rest, plain);
        name->is_about_email |= cut_longest(rest, EMAIL_PARTS).len > 0;

        if (name->stem.len > 0 && cut_longest(rest, UNTIL_PARTS).len > 0) {
            name->form = AS_UNTIL;
        }

        if (cut_longest(rest, since).len > 0 && name->form == AS_FLAG) {
            name->form = AS_SINCE;
        }
    } while (rest->len < before);
}


/* False for a name that says nothing about the standing. */
static bool
take_apart(ngx_str_t rest, name_t *name)
{
    *name = (name_t){ .form = AS_FLAG };

    cut_parts(&rest, STARTS, "date", name);
    name->stem = cut_longest(&rest, STEMS);
    cut_parts(&rest, PLAIN_ENDINGS, SINCE_PARTS, name);

    if (name->stem.len == 0 || rest.len > 0) {
        return false;
    }

    if (scrubbe_is_among(name->stem, "verification")
        || (name->is_about_email && scrubbe_is_among(name->stem, "activated")))
    {
        name->stem = scrubbe_literal("verified");
    }

    if (scrubbe_is_among(name->stem, VERIFIED_WORDS " " UNVERIFIED_WORDS)) {
        return name->form != AS_UNTIL;
    }

    if (scrubbe_is_among(name->stem, "status state")) {
        return name->form == AS_FLAG;
    }

    /* "email_blocked" is mail that bounces, and "active_at" the last visit. */
    return !name->is_about_email
           && (name->form == AS_FLAG
               || !scrubbe_is_among(name->stem, ACTIVE_WORDS " expired"));
}


static bool
has_digit(ngx_str_t text)
{
    for (size_t i = 0; i < text.len; i++) {
        if (scrubbe_is_digit(text.data[i])) {
            return true;
        }
    }

    return false;
}


/* Whether a flag or a time is set; for the end of a ban, still to come. */
static scrubbe_said_t
is_set(const json_t *value, form_t form, int64_t now)
{
    ngx_str_t text = scrubbe_text_trim(scrubbe_json_string(value));
    double number = json_number_value(value);
    scrubbe_said_t flag = scrubbe_loose_flag(value);
    int64_t ms = INT64_MAX;

    if (flag != SCRUBBE_UNSAID) {
        return flag;
    }

    if (scrubbe_text_starts_with(text, scrubbe_literal("0000-00-00"))
        || scrubbe_is_among(text, "-infinity"))
    {
        return SCRUBBE_NO;
    }

    /* Some tables mark a row with its id, and a ban without end with -1. */
    if (number == -1
        || (number > 0 && form != AS_UNTIL && number * 1000 <= SET_AFTER))
    {
        return SCRUBBE_YES;
    }

    if (scrubbe_loose_time(value, &ms) || scrubbe_is_among(text, "infinity")) {
        return ms > (form == AS_UNTIL ? now : SET_AFTER)
                       && (form != AS_SINCE || ms < SET_BEFORE)
                   ? SCRUBBE_YES
                   : SCRUBBE_NO;
    }

    /* A time in a form that is not read here is still one that is set. */
    return json_is_number(value) || (form == AS_SINCE && has_digit(text))
               ? SCRUBBE_YES
               : SCRUBBE_UNSAID;
}


static void
note_verified(scrubbe_standing_t *standing, const name_t *name, bool verified)
{
    scrubbe_said_t *said =
        name->is_about_email ? &standing->email_verified : &standing->verified;

    if (*said != SCRUBBE_NO) {
        *said = verified ? SCRUBBE_YES : SCRUBBE_NO;
    }
}


/* As "ldap_blocked" ends in "blocked", but not "unblocked". */
static bool
ends_in(ngx_str_t word, const char *endings)
{
    ngx_str_t list = scrubbe_text_of(endings), ending;

    while (scrubbe_text_next_word(&list, &ending)) {
        if (scrubbe_text_ends_with(word, ending)) {
            word.len -= ending.len;
            return !scrubbe_is_among(word, "un not non never");
        }
    }

    return false;
}


/* False for a word that it does not know. */
static bool
add_status(scrubbe_standing_t *standing, const name_t *name,
           const json_t *value)
{
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = scrubbe_spelling(
        scrubbe_text_trim(scrubbe_json_string(value)), letters);
    ngx_str_t awaited = word;
    bool is_unverified =
        ends_in(word, UNVERIFIED_WORDS)
        || (cut_longest(&awaited, "pending awaiting needs").len > 0
            && ends_in(awaited, "verification confirmation"));

    if (is_unverified || scrubbe_is_among(word, VERIFIED_WORDS)) {
        note_verified(standing, name, !is_unverified);
        return true;
    }

    if (name->is_about_email) {
        return false;
    }

    if (ends_in(word, BLOCKED_WORDS " " ENDED_WORDS)
        || scrubbe_is_among(word, "expired closed notactive invalid"))
    {
        standing->blocked = true;
        standing->ended |= ends_in(word, ENDED_WORDS);
        return true;
    }

    /* A ban that is "active" is no sign of an active user. */
    return scrubbe_is_among(word, ACTIVE_WORDS)
           && !scrubbe_is_among(name->stem, BLOCK_NOUNS);
}


static void
add_flag(scrubbe_standing_t *standing, const name_t *name, bool set)
{
    if (scrubbe_is_among(name->stem, VERIFIED_WORDS " " UNVERIFIED_WORDS)) {
        note_verified(standing, name,
                      set == scrubbe_is_among(name->stem, VERIFIED_WORDS));

    } else if (set != scrubbe_is_among(name->stem, ACTIVE_WORDS)) {
        standing->blocked = true;
        standing->ended |=
            scrubbe_is_among(name->stem, ENDED_WORDS " " END_NOUNS);
    }
}


scrubbe_column_result_t
scrubbe_standing_add(scrubbe_standing_t *standing, ngx_str_t spelling,
                     const json_t *value, int64_t now)
{
    name_t name;
    scrubbe_said_t set;
    bool is_noun;

    if (!take_apart(spelling, &name)) {
        return SCRUBBE_COLUMN_UNRELATED;
    }

    /* As in "verified": {"email": true, "phone": false}. */
    if (scrubbe_is_among(name.stem, VERIFIED_WORDS)
        && json_object_get(value, "email"))
    {
        value = json_object_get(value, "email");
    }

    value = scrubbe_loose_unwrap(value);

    /* Such as those whom a user has blocked, or Devise's "unconfirmed_email".
     */
    if (json_is_array(value)
        || scrubbe_text_contains(scrubbe_json_string(value),
                                 scrubbe_literal("@")))
    {
        return SCRUBBE_COLUMN_IGNORED;
    }

    if (scrubbe_loose_is_empty(value)) {
        return SCRUBBE_COLUMN_READ;
    }

    if (scrubbe_is_among(name.stem, "status state")) {
        return add_status(standing, &name, value)
                   ? SCRUBBE_COLUMN_READ
                   : SCRUBBE_COLUMN_UNKNOWN_STATUS;
    }

    /* A time under "lockout" is its end, and a number may be a block of flats.
     */
    is_noun = name.form == AS_FLAG && scrubbe_is_among(name.stem, BLOCK_NOUNS);
    set = is_noun && json_is_number(value)
              ? scrubbe_loose_flag(value)
              : is_set(value, is_noun ? AS_UNTIL : name.form, now);

    if (set != SCRUBBE_UNSAID) {
        add_flag(standing, &name, set == SCRUBBE_YES);
        return SCRUBBE_COLUMN_READ;
    }

    if (add_status(standing, &name, value)) {
        return SCRUBBE_COLUMN_READ;
    }

    return is_noun
                   || scrubbe_text_ends_with(spelling,
                                             scrubbe_literal("status"))
                   || scrubbe_is_among(spelling, "verification")
               ? SCRUBBE_COLUMN_IGNORED
               : SCRUBBE_COLUMN_UNCLEAR;
}


bool
scrubbe_standing_is_verified(const scrubbe_standing_t *standing)
{
    return standing->email_verified != SCRUBBE_UNSAID
               ? standing->email_verified == SCRUBBE_YES
               : standing->verified != SCRUBBE_NO;
}
