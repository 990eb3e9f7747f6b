# Rate limits: who is counted, in which group, and what the client is told.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(http => <<'HTTP', locations => <<'LOCATIONS');
    scrubbe_limit_group global  limit=5 window=15m;
    scrubbe_limit_group api_key limit=3 window=1m;
    scrubbe_limit_group auth    limit=2 window=15m;
    scrubbe_limit_group brief   limit=1 window=2s;
    scrubbe_limit_group tenant  limit=2 window=1h key=$http_x_tenant;
HTTP
    set_real_ip_from 127.0.0.2;

    location /public { scrubbe_auth off; proxy_pass http://app; }
    location /free   { scrubbe_limit off; proxy_pass http://app; }
    location /global { scrubbe_limit global; proxy_pass http://app; }
    location /admins { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location /brief  { scrubbe_auth off; scrubbe_limit brief;  proxy_pass http://app; }
    location /tenant { scrubbe_auth off; scrubbe_limit tenant; proxy_pass http://app; }
LOCATIONS

# "STATUS REMAINING/LIMIT"
sub quota ($response) {
    return sprintf '%d %s/%s', $response->status,
      map { $response->header("RateLimit-$_") // '-' } qw(Remaining Limit);
}

sub statuses ($count, @request) {
    return join ' ', map { $gateway->get(@request)->status } 1 .. $count;
}

subtest 'the headers count down to a 429' => sub {
    my @token = (bearer => $gateway->signed_in_user->{accessToken});
    my $first = $gateway->get('/', @token);

    is quota($first),                      '200 4/5', 'the first request';
    is $first->header('RateLimit-Policy'), '5;w=900', 'its policy';
    is $first->header('RateLimit-Reset'),  900,       'starts the window';
    is $first->header('Retry-After'),      undef,     'and need not wait';

    is quota($gateway->get('/admins',         @token)), '403 3/5', 'a refusal counts';
    is quota($gateway->get('/api/v1/auth/me', @token)), '200 2/5', 'so does the API';
    is quota($gateway->get('/', @token, from => fresh_address())), "200 $_/5",
      'and another address'
      for 1, 0;

    my $over = is_refused $gateway, [POST => '/', @token], 429, 'the sixth';
    is $over->body,
      '{"success": false, "message": "Too many requests, please try again later"}',
      'its body';
    is quota($over), '429 0/5', 'its headers';
    is $over->header('Retry-After'), $over->header('RateLimit-Reset'), 'Retry-After';

    is quota($gateway->get('/free', @token)), '200 -/-', 'scrubbe_limit off';
    is quota($gateway->get('/public')),       '200 -/-', 'scrubbe_auth off';
    is_success $gateway->post('/api/v1/auth/logout', @token), 200,
      'no limit refuses a logout';
};

subtest 'a key has counters of its own' => sub {
    my $user  = $gateway->signed_in_user;
    my @key   = (key => $gateway->create_key($user)->{key});
    my @other = (key => $gateway->create_key($user)->{key});
    my $first = $gateway->get('/', @key);

    is quota($first), '200 2/3', 'the group with the least left is shown';
    is_deeply [sort split /, */, $first->header('RateLimit-Policy')],
      ['3;w=60', '5;w=900'], 'and both policies';

    is statuses(6, '/', @key), '200 200 429 429 429 429', 'api_key refuses';
    is quota($gateway->get('/global', @key)), '200 1/5', 'which cost global nothing';

    is quota($gateway->get('/', @other)), '200 2/3', 'another key is untouched';
    is quota($gateway->get('/', bearer => $user->{accessToken})), '200 2/5',
      'and the owner paid only for making them';
};

subtest 'bad credentials count against the address' => sub {
    my $user   = $gateway->signed_in_user;
    my $key    = $gateway->create_key($user);
    my $ended  = $gateway->login($user);
    my $forged = $user->{accessToken} =~ s/[^.]+\z/'A' x 43/er;
    my @from   = (from => fresh_address());

    my $new = $gateway->post("/api/v1/apikey/$key->{id}/rotate",
        bearer => $user->{accessToken})->data;
    $gateway->post('/api/v1/auth/logout', bearer => $ended->{accessToken});

    my @good   = ('/', @from, bearer => $user->{accessToken});
    my $before = $gateway->get(@good)->header('RateLimit-Remaining');

    is join(' ', map { quota($gateway->get('/', @from, @$_)) }
            [], [bearer => $forged], [bearer => $ended->{accessToken}],
            [key => $key->{key}], [key => 'junk'], [key => $key->{key}]),
      '401 4/5 401 3/5 401 2/5 401 1/5 401 0/5 429 0/5', 'whatever their kind';

    is quota($gateway->get(@good)), '200 ' . ($before - 1) . '/5',
      'the user still passes from there, and has lost nothing';
    is quota($gateway->get('/', @from, key => $new->{key})), '200 2/3', 'the key too';
};

subtest 'a refresh counts against its user' => sub {
    my $user = $gateway->signed_in_user;

    is quota($gateway->auth('refresh-token', { refreshToken => $user->{refreshToken} })),
      '200 4/5', 'refresh';
    is quota($gateway->get('/', bearer => $user->{accessToken})), '200 3/5', 'access';
};

subtest 'logins count, right or wrong' => sub {
    my %correct = $gateway->create_user->%{qw(email password)};
    my %wrong = (%correct, password => 'wrong password');
    my @from  = (from => fresh_address());

    is join(' ', map { quota($gateway->auth(login => $_, @from)) }
            \%wrong, \%correct, \%correct, \%wrong),
      '401 1/2 200 0/2 429 0/2 429 0/2', 'by address';
    is quota($gateway->get('/', @from)), '401 2/5', 'global counted the first two';
    is $gateway->auth(login => \%correct)->status, 200, 'another address is free';
};

subtest 'the address is nginx\'s own' => sub {
    my $remaining = sub ($from, $header, $address) {
        return $gateway->get('/', from => $from, headers => [$header => $address])
          ->header('RateLimit-Remaining');
    };
    my $behind_proxy = sub (@addresses) {
        return join ' ', map { $remaining->('127.0.0.2', 'X-Real-IP', $_) } @addresses;
    };

    my $from = fresh_address();
    is join(' ', map { $remaining->($from, 'X-Forwarded-For', "192.0.2.$_") } 1, 2),
      '4 3', 'X-Forwarded-For is ignored';

    is $behind_proxy->(qw(192.0.2.1 192.0.2.2 ::ffff:192.0.2.1)), '4 4 3',
      'realip applies, and mapped addresses are unmapped';
    is $behind_proxy->(qw(2001:db8:0:100::1 2001:db8:0:1ff::2 2001:db8:0:200::1)),
      '4 3 4', 'IPv6 is grouped by /56';
};

subtest 'a group with a key of its own' => sub {
    my $as = sub ($tenant) {
        return $gateway->get('/tenant', from => fresh_address(),
            headers => ['X-Tenant' => $tenant])->status;
    };

    is join(' ', map { $as->($_) } qw(a a b a b b)), '200 200 200 429 200 429',
      'counts by that key';
};

subtest 'after Retry-After, the request passes' => sub {
    my @responses = burst(([$gateway, GET => '/brief']) x 2);
    my ($refused) = grep { $_->status == 429 } @responses;

    is_deeply count_statuses(@responses), { 200 => 1, 429 => 1 }, 'one is refused';
    sleep $refused->header('Retry-After');
    is quota($gateway->get('/brief')), '200 0/1', 'in a new window';
};

done_testing;
