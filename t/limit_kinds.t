# Calendars, GCRA and by=, and changing them on a live Redis.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Time::Local qw(timegm_posix);

use Scrubbe::Accounts qw(admin_creates_key service_account);
use Scrubbe::Clock;

my $DAY = 86_400;

my $GROUPS = $Scrubbe::Clock::LONG_SESSIONS . <<'END';
    scrubbe_limit_group daily   limit=2 window=day;
    scrubbe_limit_group monthly limit=2 window=month;
    scrubbe_limit_group smooth  limit=10 window=100s algorithm=gcra;
    scrubbe_limit_group bursty  limit=10 window=100s algorithm=gcra burst=3;
    scrubbe_limit_group fast    limit=1000000000000 window=1s algorithm=gcra burst=1;
    scrubbe_limit_group owner   limit=3 window=1h by=owner;
    scrubbe_limit_group address limit=2 window=1h by=address;
    scrubbe_limit_group twin    limit=2 window=1m;
END

my $clock   = Scrubbe::Clock->new;
my $gateway = Scrubbe::Gateway->new(
    redis     => $clock->redis,
    http      => "$GROUPS scrubbe_limit_group changing limit=5 window=1h;",
    locations => join '', map { "location /@{[s/ /-/gr]} { scrubbe_limit $_; proxy_pass http://app; }\n" }
      qw(daily monthly smooth bursty fast owner address changing), 'twin daily smooth bursty');

sub new_key ($owner = service_account($gateway)) { return (key => admin_creates_key($gateway, $owner)->data->{key}) }

# The status, and RateLimit's limit, remaining and reset.
sub seen ($path, @option) {
    my $response = $gateway->get($path, @option);
    return join ' ', $response->status, map { $response->header("RateLimit-$_") } qw(Limit Remaining Reset);
}

subtest 'by=' => sub {
    my $user = $gateway->signed_in_user;
    my @all  = ([bearer => $user->{accessToken}], map { [new_key($user)] } 1 .. 3);

    is join(' ', map { $gateway->get('/owner', @$_)->status } @all), '200 200 200 429', 'a token and keys share one count';
    is_refused $gateway, [GET => '/owner', new_key($user)], 429, 'and a new key gets no new one';
    is seen('/owner', new_key()), '200 3 2 3600', 'another owner has their own';

    my @from = (from => fresh_address());

    is join(' ', map { $gateway->get('/address', new_key(), @from)->status } 1 .. 3), '200 200 429', 'callers at one address';
};

subtest 'GCRA' => sub {
    my $owner = service_account($gateway);
    my @key   = new_key($owner);
    my $limit = sub ($number) { $gateway->admin(PATCH => "users/$owner->{id}", json => { limits => { smooth => $number, bursty => $number } }) };

    is seen('/bursty', @key), $_, "a burst: $_" for '200 10 2 10', '200 10 1 20', '200 10 0 30', '429 10 0 10';

    $gateway->get('/smooth', @key) for 1 .. 6;
    $limit->(20);
    is seen('/smooth', @key), '200 20 13 35', 'a higher limit raises the burst, and keeps the count';
    is seen('/bursty', @key), '429 20 0 5',   'a burst that is written stays, and drains faster';

    $clock->advance(25_000);
    $limit->(2);
    is seen('/smooth', @key), '429 2 0 50', 'a lower one does not take back what has drained';
    $clock->advance(49_000);
    is seen('/smooth', @key), '429 2 0 1', 'and holds from then on';

    $clock->advance(26_000);
    $limit->(1000);
    is seen('/smooth', @key), '200 1000 998 1', 'a higher one does not drain what was used before it';

    $limit->(0);
    is_refused $gateway, [GET => '/bursty', @key], 429, 'a limit of 0, whatever the burst';

    is join(' ', map { $clock->advance($_) && $gateway->get('/fast', @key)->status } 0, 0, 1), '200 429 200', 'the highest rate';
};

is $gateway->get('/twin-daily-smooth-bursty', new_key())->header('RateLimit-Policy') =~ tr/,//, 1,
  'the policy has no quota twice';

subtest "days and months, by Redis's clock" => sub {
    my $year = (gmtime)[5] + 1;
    my @wrong;

    # Four years have every length of a month.
    for my $month (0 .. 47) {
        my ($start, $end) = map { timegm_posix(0, 0, 0, 1, $_ % 12, $year + int($_ / 12)) } $month, $month + 1;
        my @key    = new_key();
        my $length = $end - $start;

        $clock->move_to($start * 1000);

        my $policy = $gateway->get('/monthly', @key)->header('RateLimit-Policy');
        my $seen   = join ', ', $policy, map { $clock->move_to($_) && seen('/monthly', @key) } $start * 1000 + 1000,
          $end * 1000 - 1, $end * 1000;
        my $before = $length - 1;

        push @wrong, gmtime($start) . ": $seen" if $seen !~ /\A2;w=$length, 200 2 0 $before, 429 2 0 1, 200 2 1 \d+\z/;
    }

    is_deeply \@wrong, [], 'each month begins and ends to the millisecond';

    my @key = new_key();

    $clock->advance(($DAY - 90) * 1000);
    is seen('/daily', @key), $_, "a day: $_" for '200 2 1 90', '200 2 0 90', '429 2 0 90';
    $clock->advance(90_000);
    is seen('/daily', @key), "200 2 1 $DAY", 'and the next';
};

subtest 'a change of algorithm or window' => sub {
    my @key = new_key();
    my $old = $gateway->sibling;

    $clock->advance(12 * 3_600_000);
    $gateway->get('/changing', @key);

    for my $step (
        ['window=1h algorithm=gcra'    => '200 5 4 720',  'GCRA starts at zero'],
        ['window=day algorithm=gcra'   => '200 5 3 34560', 'and keeps its count in another window'],
        ['window=month'                => '200 5 3 3600', 'a longer window waits for the running one'],
        ['window=1m cost=2'            => '200 5 1 60',   'a shorter one applies at once'],
      )
    {
        my ($options, $expected, $name) = @$step;

        $gateway->reload(http => "$GROUPS scrubbe_limit_group changing limit=5 $options;");
        is seen('/changing', @key), $expected, $name;
    }

    is $old->get('/changing', @key)->header('RateLimit-Remaining'), 0, 'a gateway with the first setting counts along';
    unlike $gateway->logs . $old->logs, qr/\[error\]/, 'nothing is logged';
};

done_testing;
