# The routes sessions, features and validate-reset-token.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::MailGateway;

my $AUTH    = '/api/v1/auth';
my $gateway = Scrubbe::MailGateway->new(
    http      => 'scrubbe_audit_log %DIR%/audit.log;',
    locations => <<'END');
        scrubbe_session on;
        location /wide/ { scrubbe_session on domain=example.com; scrubbe_api auth; }
        location /off/  { scrubbe_session off; scrubbe_api auth; }
END

sub sessions_of ($login) { return $gateway->get("$AUTH/sessions", bearer => $login->{accessToken})->data }

sub log_in ($user, @options) {
    return $gateway->auth(login => { %$user{qw(email password)} }, @options)->data;
}

sub end_session ($login, $id) {
    return $gateway->request(DELETE => "$AUTH/sessions/$id", bearer => $login->{accessToken});
}

# Changes a session's record in Redis.
sub edit_session ($id, $edit) {
    my $redis  = $gateway->redis;
    my ($name) = grep { $redis->command(HEXISTS => $_, $id) } $redis->all_keys('*:logins');
    my $stored = from_json($redis->command(HGET => $name, $id));

    $edit->($stored);
    return $redis->command(HSET => $name, $id, to_json($stored));
}

subtest 'the list' => sub {
    my $user  = $gateway->create_user;
    my $first = log_in($user, from => '127.0.0.7', headers => ['User-Agent' => 'First/1.0']);
    my $start = time;

    log_in($user);

    my ($newer, $older, @more) = sessions_of($first)->@*;

    is scalar @more, 0, "has the user's sessions";
    is_deeply [@$older{qw(address userAgent)}, !!$older->{current}], ['127.0.0.7', 'First/1.0', 1],
      'each with its client, and the one that asks marked';
    is_deeply [$newer->{userAgent}, !!$newer->{current}], [undef, ''], 'the newest first';
    ok $newer->{$_} ge iso_time($start) && $newer->{$_} lt iso_time(time + 1), $_ for qw(createdAt lastUsedAt);

    edit_session($newer->{id}, sub ($stored) { delete @$stored{qw(created address agent)} });
    is_deeply [sessions_of($first)->[1]->@{qw(id createdAt address)}], [$newer->{id}, undef, undef],
      'one that an earlier release began';

    edit_session($newer->{id}, sub ($stored) { $stored->{expires} = time - 1 });
    is scalar sessions_of($first)->@*, 1, 'none that has expired';
};

subtest 'a user agent stays text' => sub {
    my %shown = (
        qq{"a"\t\\ <b> \xc3\xa9 \xff\x1b[0m} => qq{"a"?\\ <b> \xe9 ??[0m},
        'x' . "\xc3\xa9" x 2000              => 'x' . "\xe9" x 127,
    );

    is sessions_of(log_in($gateway->create_user, headers => ['User-Agent' => $_]))->[0]{userAgent}, $shown{$_},
      'of ' . length() . ' bytes'
      for sort keys %shown;
};

subtest "a cookie's use is noted" => sub {
    my $user   = $gateway->signed_in_user;
    my $cookie = $gateway->session_cookie($user);
    my $id     = substr $cookie =~ s/.*?=//r, 16, 16;
    my $used   = sub { (grep { $_->{id} eq $id } sessions_of($user)->@*)[0]{lastUsedAt} };
    my $start  = iso_time(time);

    edit_session($id, sub ($stored) { $stored->{used} -= 3_600_000 });
    cmp_ok $used->(), 'lt', $start, 'it was last used an hour ago';

    $gateway->get('/', cookie => $cookie);
    ok wait_until('it is noted', sub { $used->() ge $start }), 'until a request has it';
};

subtest 'ending one' => sub {
    my $user   = $gateway->signed_in_user;
    my $cookie = $gateway->session_cookie($user);
    my ($id)   = map { $_->{id} } grep { !$_->{current} } sessions_of($user)->@*;

    is_failure end_session($gateway->signed_in_user, $id), 404, "another user's";
    is_failure end_session($user, $_), 404, "the id $_" for 'x', 'x' x 16, '%0a' x 15 . '%2f';
    is $gateway->get('/', cookie => $cookie)->status, 200, 'none of which ended it';

    is_success end_session($user, $id), 200, "one's own";
    is_refused $gateway, [GET => '/', cookie => $cookie], 401, 'its next request';
    is_failure end_session($user, $id), 404, 'a second time';

    my @events = map { from_json($_) } grep { /$user->{id}/ } split /\n/, read_file($gateway->dir . '/audit.log');
    is_deeply [map { [@$_{qw(event details)}] } @events[-2, -1]],
      [['login.succeeded', { cookie => JSON::PP::true }], ['login.ended', { id => $id }]], 'the audit log';

    is_success end_session($user, sessions_of($user)->[0]{id}), 200, 'the current one';
    is_refused $gateway, [GET => '/', bearer => $user->{accessToken}], 401, 'is a logout';
};

subtest 'features' => sub {
    my $features = sub ($client, $api = $AUTH) { to_json($client->get("$api/features")->data) };

    is $features->($gateway), '{"mail":true,"registration":true,"sessions":true,"usageHistory":false}', 'when on';
    is $features->(Scrubbe::Gateway->new(redis => $gateway->redis, http => 'scrubbe_registration VIEWER;')),
      '{"mail":false,"registration":false,"sessions":false,"usageHistory":false}', 'when off';
    like $features->($gateway, '/wide'), qr/"sessionDomain":"example.com"/, "the cookie's domain";
};

subtest 'features tells of a cookie' => sub {
    my $user   = $gateway->signed_in_user;
    my $cookie = $gateway->session_cookie($user);
    my $forged = $cookie =~ s/[.].{4}/.xxxx/r;
    my $ask    = sub ($sent, $api = $AUTH) { $gateway->get("$api/features", cookie => $sent, from => fresh_address()) };
    my $has    = sub (@arguments) { exists $ask->(@arguments)->data->{hasCookie} };

    is_success $ask->($cookie), 200, 'in an answer that may not be stored';
    is to_json($ask->("a=b; $cookie")->data->{hasCookie}), 'true', 'that is signed';
    ok $has->(join '; ', $cookie, ($forged) x 3),  'even behind a few that are not';
    ok !$has->(join '; ', $cookie, ($forged) x 4), 'but no further back than a check looks';
    ok !$has->($_), 'not of another value or name' for $forged, 'scrubbe_session=', "other_$cookie", "__Host-$cookie";
    ok !$has->($cookie, '/off'), 'nor where sessions are off';

    my $id   = substr $cookie =~ s/.*?=//r, 16, 16;
    my $used = sub { (grep { $_->{id} eq $id } sessions_of($user)->@*)[0]{lastUsedAt} };

    edit_session($id, sub ($stored) { $stored->{used} -= 3_600_000 });
    my $before = $used->();

    $gateway->get("$AUTH/me", cookie => $cookie);
    ok wait_until('it is noted', sub { $used->() gt $before }), "the cookie's next use is still noted";

    end_session($user, $id);
    ok $has->($cookie), 'Redis is not asked whether its session has ended';
};

subtest 'validate-reset-token' => sub {
    my $token    = $gateway->reset_token($gateway->create_user);
    my $validate = sub ($text, @options) { $gateway->auth('validate-reset-token', { token => $text }, @options) };
    my $valid    = sub ($text) { to_json($validate->($text)->data) };

    is $valid->($_), '{"valid":false}', 'a wrong token' for 'x', 'x' x 48, substr($token, 0, 16) . 'x' x 32;
    is $valid->($_), '{"valid":true}', 'the right one' for $token, " $token\n";
    is_success $gateway->reset_password($token), 200, 'which is not used up';
    is $valid->($token), '{"valid":false}', 'until the reset';
    is_failure $validate->(undef), 400, 'no token';

    my @from  = (from => fresh_address());
    my $reset = $gateway->auth('reset-password', {}, @from)->header('RateLimit-Remaining');
    is $validate->('x', @from)->header('RateLimit-Remaining'), $reset - 1, 'it counts along with resets';
};

done_testing;
