# GET usage, the admin's view of it, and the daily history.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key service_account);
use Scrubbe::Clock;

my $DAY  = 86_400_000;
my @MANY = map { "g$_" } 1 .. 40;

my $GROUPS = $Scrubbe::Clock::LONG_SESSIONS . <<'END';
    map $scrubbe_meta_plan $quota { default 3; paid 50; }

    scrubbe_limit_group daily   limit=$quota window=day by=owner;
    scrubbe_limit_group smooth  limit=60 window=1m algorithm=gcra burst=10;
    scrubbe_limit_group own     limit=7 window=1h key=user:$scrubbe_user_id;
    scrubbe_limit_group asked   limit=$http_x_limit window=1h;
    scrubbe_limit_group tenant  limit=9 window=1h key=$arg_tenant;
    scrubbe_limit_group address limit=900 window=1h by=address;
    scrubbe_limit_group public  limit=9 window=1h;
    scrubbe_limit_group unused  limit=9 window=1h;
    scrubbe_limit_group scrubbe.usage limit=30;
END

my $clock   = Scrubbe::Clock->new;
my $gateway = Scrubbe::Gateway->new(redis => $clock->redis, http => $GROUPS, locations => <<'END');
    scrubbe_session on;
    location /       { scrubbe_limit api_key daily smooth own address; proxy_pass http://app; }
    location /other  { scrubbe_limit asked tenant; proxy_pass http://app; }
    location /admins { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location /public { scrubbe_auth off; scrubbe_limit public; proxy_pass http://app; }
END

$clock->advance($DAY - $clock->now % $DAY + $DAY / 2);

sub usage ($query, @credential) { return $gateway->get("/api/v1/auth/usage$query", @credential) }

sub summary ($data) {
    return { map { $_->{group} => join ' ', map { $_ // 'null' } @$_{qw(limit remaining reset window)} } $data->{limits}->@* };
}

subtest 'what is left' => sub {
    my $user  = $gateway->signed_in_user(meta => { plan => 'paid' });
    my $key   = admin_creates_key($gateway, $user, limits => { api_key => 20 })->data;
    my @token = (bearer => $user->{accessToken});

    $gateway->get('/', key => $key->{key}) for 1, 2;

    my %owners = (global => '200 200 0 900', daily => '50 48 43200 86400', smooth => '60 10 0 60',
        own => '7 5 3600 3600', asked => 'null null 0 3600');
    my %keys = (%owners, api_key => '20 18 60 60', smooth => '60 8 2 60');

    for my $credential (\@token, [cookie => $gateway->session_cookie($user)], \@token) {
        is_deeply summary(usage('', @$credential)->data), \%owners, "of a user's quotas, by their $credential->[0]";
    }

    is_deeply +{ map { $_->{group} => $_->{burst} } grep { exists $_->{burst} } usage('', @token)->data->{limits}->@* },
      { smooth => 10 }, 'only a group with a burst names one';

    is_deeply summary(usage('',                key => $key->{key})->data), \%keys, "of a key's";
    is_deeply summary(usage("?key=$key->{id}", @$_)->data), \%keys, "which a $_->[0] may name" for \@token, [key => $key->{key}];
    is_deeply [keys usage('', @token)->data->%*], ['limits'], 'there is no history by default';

    my $admins = $gateway->admin(GET => "users/$user->{id}/usage", headers => ['X-Limit' => 5])->data;

    is_deeply [summary($admins), map { [@$_{qw(id name)}, summary($_)] } $admins->{keys}->@*], [\%owners, [@$key{qw(id name)}, \%keys]],
      "an admin sees the same, by the account's variables and not their own";
    is_deeply summary($gateway->admin(GET => "users/$user->{id}/usage?key=$key->{id}")->data), \%keys, 'or one key';
};

subtest 'who may ask' => sub {
    my $user = $gateway->signed_in_user;
    my ($one, $two) = map { $gateway->create_key($user) } 1, 2;
    my $from = fresh_address();

    is_failure usage("?key=$_", bearer => $gateway->signed_in_user->{accessToken}), 404, "not about $_" for $one->{id}, 'none';
    is_failure usage("?key=$one->{id}", key => $two->{key}), 404, 'no key about another';
    is_failure $gateway->admin(GET => 'users/nobody/usage'), 404, 'no admin about nobody';
    is_failure $gateway->get("/api/v1/admin/users/$user->{id}/usage", key => $one->{key}), 403, 'no user as an admin';

    is_failure usage('', @$_, from => $from), 401, 'nobody without a credential' for [], [key => 'wrong' x 9];
    is $gateway->admin(GET => "limits/global/$from")->data->{count}, 2, 'which counts by IP address';
};

subtest 'it has a limit of its own' => sub {
    my @key = (key => admin_creates_key($gateway, service_account($gateway, limits => { global => 0 }))->data->{key});

    is_deeply count_statuses(map { usage('', @key) } 1 .. 30), { 200 => 30 }, 'and works when the quota is gone';

    my $refusal = usage('', @key);

    is_deeply [$refusal->status, map { $refusal->header($_) } qw(RateLimit-Policy Retry-After)], [429, '30;w=60', 60], 'up to that';
    is $gateway->get('/', @key)->status, 200, 'which keeps nobody from the service';
};

subtest 'many groups and keys' => sub {
    my $large = $gateway->sibling(
        http      => join('', map { "scrubbe_limit_group $_ limit=5 window=1m;" } @MANY),
        locations => join '', map { "location /$_ { scrubbe_limit $_; proxy_pass http://app; }" } @MANY);
    my $owner = service_account($gateway, roles => ['ADMIN']);
    my @ids   = map { admin_creates_key($gateway, $owner, scopes => [map { "$_" x 60 } 10 .. 70])->data->{id} } 1 .. 20;
    my $keys  = $large->admin(GET => "users/$owner->{id}/usage")->data->{keys};

    is_deeply { map { $_->{id} => scalar $_->{limits}->@* } @$keys }, { map { $_ => 42 } @ids }, 'are read in parts';
};

subtest 'history' => sub {
    $gateway->reload(http => "$GROUPS scrubbe_usage_history 3;");
    is to_json([$gateway->get('/api/v1/auth/features')->data->@{qw(usageHistory usageHistoryDays)}]), '[true,3]',
      'is among the features';

    my $other = $gateway->sibling;
    my $user  = $gateway->signed_in_user;
    my $key   = $gateway->create_key($user);
    my @token = (bearer => $user->{accessToken});
    my $date  = sub ($days) { substr iso_time(($clock->now + $days * $DAY) / 1000), 0, 10 };
    my $days  = sub ($report) { join ', ', map { "@$_{qw(date passed limited)}" } $report->{history}->@* };
    my $seen  = sub { $days->($gateway->admin(GET => "users/$user->{id}/usage")->data) };
    my $shows = sub ($expected, $name) {
        eval { wait_until $name, sub { $seen->() eq $expected } } or diag $@;
        is $seen->(), $expected, $name;
    };

    $_->get('/', key => $key->{key}) for $gateway, $other;
    $gateway->get($_, @token) for qw(/ / /admins /api/v1/auth/me);
    $other->get('/', key => $key->{key});

    $shows->($date->(0) . ' 3 2', 'adds up the gateways, and a user with their keys');
    is $days->(usage('', @token)->data), $date->(0) . ' 3 2', 'for the user too';
    is $days->($_), $date->(0) . ' 2 1', 'and has each key'
      for usage('', key => $key->{key})->data, usage("?key=$key->{id}", @token)->data,
      $gateway->admin(GET => "users/$user->{id}/usage")->data->{keys}[0];

    for my $kept ([-2, 3, 2], [-1, 1, 0]) {
        $clock->advance(-$kept->[0] * $DAY);
        $gateway->get('/', @token);
        $gateway->reload;
        $shows->($date->($kept->[0]) . " @$kept[1, 2], " . $date->(0) . ' 1 0', "has the last days by Redis's clock, across a reload");
    }

    my @names = $clock->redis->all_keys('*:days*');

    is_deeply [map { $clock->redis->command(HLEN => $_) } @names], [2], "older days and the idle key's have gone from Redis";
    is $clock->redis->command(PTTL => $names[0]), 2.5 * $DAY, 'and the rest will';

    $gateway->admin(DELETE => "users/$user->{id}");
    is_deeply [$clock->redis->all_keys('*:days*')], [], 'or goes with the user';
};

done_testing;
