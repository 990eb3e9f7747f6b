# limits on users and keys.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key key_path service_account);
use Scrubbe::Metrics  qw(metrics);

my @PATHS   = qw(by-caller owner address tenant plan);
my $gateway = Scrubbe::Gateway->new(
    http => <<'END' . join('', map { "scrubbe_limit_group g$_ limit=1 window=1m;" } 1 .. 40),
    scrubbe_limit_group by-caller limit=2 window=1h;
    scrubbe_limit_group owner     limit=2 window=1h by=owner;
    scrubbe_limit_group address   limit=2 window=1h by=address;
    scrubbe_limit_group tenant    limit=2 window=1h key=$arg_tenant;
    scrubbe_limit_group plan      limit=$arg_limit window=1h;
    scrubbe_limit_group smooth    limit=2 window=month by=owner algorithm=gcra;
    scrubbe_limit_group monthly   limit=2 window=month;
END
    locations => join('', map { "location /$_ { scrubbe_limit $_; proxy_pass http://app; }\n" } @PATHS) . <<'END');
    location /all     { scrubbe_limit by-caller smooth monthly; proxy_pass http://app; }
    location /metrics { scrubbe_auth off; scrubbe_api metrics; }
END

my $other = $gateway->sibling;

sub patch ($path, $limits) { return $gateway->admin(PATCH => $path, json => { limits => $limits }) }

# How many pass before the first refusal, and the limit that the headers give.
sub room ($path, @credential) {
    my @responses = map { $other->get($path, @credential, from => '127.0.0.' . ($path =~ /address/ ? 7 : 1)) } 1 .. 8;
    return count_statuses(@responses)->{200} . ' of ' . $responses[-1]->header('RateLimit-Limit');
}

subtest 'which override counts' => sub {
    my $user  = $gateway->signed_in_user(limits => { map { $_ => 3 } @PATHS });
    my $plain = admin_creates_key($gateway, $user)->data;
    my $own   = admin_creates_key($gateway, $user, limits => { map { $_ => 5 } @PATHS })->data;

    is room('/by-caller', bearer => $user->{accessToken}), '3 of 3', "a user's";
    is room('/by-caller', key    => $plain->{key}),        '3 of 3', "a key has its owner's";
    is room('/by-caller', key    => $own->{key}),          '5 of 5', 'unless it has its own';
    is room('/owner',     key    => $own->{key}),          '3 of 3', "by=owner takes the owner's alone";
    is room($_,           key    => $own->{key}),          '2 of 2', "$_ takes neither" for qw(/address /tenant?tenant=a /tenant);
    is room('/plan?limit=1', key => $own->{key}),          '5 of 5', 'it comes before a variable';
    is room('/plan',         key => $plain->{key}),        '3 of 3', 'even one that is no number';

    is_deeply [map { $gateway->admin(GET => "limits/$_")->data->@{qw(by count limit remaining)} } "plan/$own->{id}", "owner/$own->{id}"],
      [key => 5, 5, 0, user => 3, 3, 0], 'the counters show it';
};

subtest 'a change holds at once, and keeps the count' => sub {
    my $user  = $gateway->signed_in_user;
    my $key   = $gateway->create_key($user);
    my @key   = (key => $key->{key});
    my $limit = sub ($path, $number) { patch($path, { 'by-caller' => $number }) };

    is room('/by-caller', @key), '2 of 2', 'before';
    $limit->("users/$user->{id}", 3);
    is room('/by-caller', @key), '1 of 3', "the owner's";
    $limit->(key_path($user, $key), 7);
    is room('/by-caller', @key), '4 of 7', "the key's";

    $limit->(key_path($user, $key), 1_000_000_000_000);
    is $other->get('/by-caller', @key)->header('RateLimit-Remaining'), 999_999_999_992, 'the largest';

    $limit->(key_path($user, $key), undef);
    is is_refused($other, [GET => '/by-caller', @key], 429, 'null removes it')->header('RateLimit-Limit'), 3, "for the owner's";

    $limit->("users/$user->{id}", 0);
    like is_refused($other, [GET => '/by-caller', bearer => $user->{accessToken}], 429, '0 refuses')->message,
      qr/waiting will not help/, 'for good';

    my $refusal = is_refused $other, [GET => '/plan?limit=0', @key], 429, "a variable's 0";
    is_deeply [$refusal->header('Retry-After'), $refusal->message =~ /(try again)/], [3600, 'try again'], 'gives the usual 429';
};

subtest 'in one run of the script, each caller has their own' => sub {
    my @callers;

    for my $limit (1 .. 6) {
        my $user = $gateway->signed_in_user(limits => { map { $_ => $limit } qw(by-caller owner address) });

        push @callers, map { [$limit, @$_] } ['/by-caller', bearer => $user->{accessToken}],
          map { [$_, key => $gateway->create_key($user)->{key}] } qw(/by-caller /owner);
        push @callers, [2, '/address', bearer => $user->{accessToken}, from => fresh_address()];
    }

    my @responses = burst((map { [$gateway, GET => $_->@[1 .. $#$_]] } @callers) x 7);
    my @passed    = (0) x @callers;

    $passed[$_ % @callers] += $responses[$_]->status == 200 for keys @responses;
    is_deeply \@passed, [map { $_->[0] } @callers], 'whatever the one before had';
};

subtest 'PATCH merges' => sub {
    my $owner = service_account($gateway);
    my $key   = admin_creates_key($gateway, $owner)->data;

    for my $path ("users/$owner->{id}", key_path($owner, $key)) {
        burst(map { [$_ % 2 ? $gateway : $other, PATCH => "/api/v1/admin/$path", key => $gateway->admin_key, json => { limits => { "g$_" => $_ + 0 } }] } 1 .. 40);

        is_deeply patch($path, {})->data->{limits}, { map { ("g$_" => $_) } 1 .. 40 }, 'simultaneous changes all hold';
        is scalar(keys patch($path, { g1 => undef, gone => undef })->data->{limits}->%*), 39, 'null removes one';
        is_deeply patch($path, undef)->data->{limits}, {}, 'or all';
    }
};

subtest 'bad values' => sub {
    my $user = $gateway->create_user(limits => { global => 7 });

    for my $limits (5, [], 'x', map({ +{ global => $_ } } -1, 1.5, '5', \1, 1_000_000_000_001, {}),
        map { +{ $_ => 1, api_key => 1 } } qw(globl scrubbe.reserve), '', 'a"b', 'g' x 65)
    {
        like patch("users/$user->{id}", $limits)->json->{errors}[0], qr/\Alimits /, 'not ' . to_json($limits);
    }

    is_deeply $gateway->admin(GET => "users/$user->{id}")->data->{limits}, { global => 7 }, 'change nothing';
    is_failure admin_creates_key($gateway, $user, limits => { globl => 1 }), 400, 'nor make a key';
};

subtest 'only admins set limits and meta' => sub {
    my $user  = $gateway->signed_in_user;
    my %terms = (limits => { global => 9999 }, meta => { plan => 'paid' });
    my $key   = $gateway->create_key($user, %terms);
    my $patch = sub (%json) {
        return $gateway->request(PATCH => "/api/v1/apikey/$key->{id}", bearer => $user->{accessToken}, json => \%json)->data;
    };

    is_deeply [@$key{qw(limits meta)}], [{}, {}], "an owner's are ignored";
    is_deeply [$patch->(limits => 'any', meta => [1])->@{qw(limits meta)}], [{}, {}], 'in any shape';

    $gateway->admin(PATCH => key_path($user, $key), json => \%terms);
    is_deeply { $patch->(name => 'new', limits => undef, meta => undef)->%{qw(limits meta)} }, \%terms, 'and remove none';
    is_deeply { $gateway->post("/api/v1/apikey/$key->{id}/rotate", bearer => $user->{accessToken})->data->%{qw(limits meta)} },
      \%terms, 'nor does a rotation';
};

subtest 'all of it takes one round trip' => sub {
    my %terms = (limits => { monthly => 9, smooth => 8 }, meta => { plan => 'paid' });
    my $key   = admin_creates_key($gateway, service_account($gateway, %terms), %terms, allowedIps => ['127.0.0.1'])->data;
    my $count = sub { metrics($gateway)->{redis_duration_seconds_count} };
    my $start = $count->();

    is $gateway->get('/all', key => $key->{key})->status, 200, 'a request passes';
    is $count->() - $start,                               1,   'with one command';
};

done_testing;
