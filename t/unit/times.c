#include "text/times.h"

#include "tap.h"

static const char *const taken[][2] = {
    { "2031-01-31", "2031-01-31T00:00:00.000Z" },
    { " 2031-01-31T12:30:45Z\n", "2031-01-31T12:30:45.000Z" },
    { "2031-01-31t12:30:45.5z", "2031-01-31T12:30:45.500Z" },
    { "2031-01-31T12:30:45.123999999Z", "2031-01-31T12:30:45.123Z" },
    { "2031-01-01T01:00:00+05:30", "2030-12-31T19:30:00.000Z" },
    { "2031-01-31T23:00:00-0130", "2031-02-01T00:30:00.000Z" },
    { "2031-01-31 12:30:45.25+01", "2031-01-31T11:30:45.250Z" },
    { "2031-01-31T12:30Z", "2031-01-31T12:30:00.000Z" },
    { "2032-02-29", "2032-02-29T00:00:00.000Z" },
    { "2016-12-31T23:59:60Z", "2017-01-01T00:00:00.000Z" },
    { "1969-12-31T23:59:59.999Z", "1969-12-31T23:59:59.999Z" },
    { "9999-12-31T23:59:59.999Z", "9999-12-31T23:59:59.999Z" },
};

static const char *const refused[][2] = {
    { "2031-01-31T12:30:45", "no time zone" },
    { "2031-01-31 12:30", "no time zone" },
    { "2031-01-31T12:30:45.123", "no time zone" },
    { "2031-02-29", "does not exist" },
    { "2100-02-29", "does not exist" },
    { "2031-13-01", "does not exist" },
    { "2031-00-10", "does not exist" },
    { "2031-01-00", "does not exist" },
    { "2031-01-31T24:00:00Z", "does not exist" },
    { "2031-01-31T12:60:00Z", "does not exist" },
    { "2031-01-31T12:00:00+24:00", "does not exist" },
    { "9999-12-31T23:59:59-01:00", "0000 to 9999" },
    { "", "must be a date" },
    { "31/01/2031", "must be a date" },
    { "1927584000", "must be a date" },
    { "2031-1-31", "must be a date" },
    { "2031-01-31T", "must be a date" },
    { "2031-01-31T12:30:45.Z", "must be a date" },
    { "2031-01-31T12:30:45+01:", "must be a date" },
    { "2031-01-31T12:30:45Z and more", "must be a date" },
};


static void
test_random_times(void)
{
    size_t wrong = 0;

    for (int round = 0; round < 20000; round++) {
        int64_t ms = (int64_t) random_below(INT64_C(250000000000000)), back;
        int minutes = (int) random_below(1440);
        u_char text[SCRUBBE_TIME_LEN + 16];

        scrubbe_time_format(ms + minutes * INT64_C(60000), text);
        (void) sprintf((char *) text + SCRUBBE_TIME_LEN - 1, "+%02d:%02d",
                       minutes / 60, minutes % 60);

        wrong +=
            scrubbe_time_parse(S((char *) text), &back) != NULL || back != ms;
    }

    ok(wrong == 0, "a time is the same instant in every zone");
}


int
main(void)
{
    u_char text[SCRUBBE_TIME_LEN];
    int64_t ms = 0;

    setenv("TZ", "EST5EDT", 1);
    tzset();

    ok(scrubbe_time_parse(S("2001-09-09T01:46:40.001Z"), &ms) == NULL
           && ms == INT64_C(1000000000001),
       "milliseconds since 1970, whatever the local zone");

    for (size_t i = 0; i < scrubbe_array_size(taken); i++) {
        is_problem(scrubbe_time_parse(S(taken[i][0]), &ms), NULL, taken[i][0]);
        scrubbe_time_format(ms, text);
        is_text(scrubbe_text(text, sizeof(text)), taken[i][1], taken[i][1]);
    }

    for (size_t i = 0; i < scrubbe_array_size(refused); i++) {
        is_problem(scrubbe_time_parse(S(refused[i][0]), &ms), refused[i][1],
                   refused[i][0]);
    }

    test_random_times();

    return done_testing();
}
