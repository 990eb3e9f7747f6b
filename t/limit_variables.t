# Limits whose key or number is a variable, dry runs, and optional credentials.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(http => <<'END', locations => <<'END');
    map $scrubbe_roles $plan { default free; ADMIN paid; VIEWER blocked; ODD odd; }
    map $plan $plan_limit    { free 2; paid 4; blocked 0; }
    map $scrubbe_email $domain { ~@(.*) $1; }
    map $request_id $first_id  { default $request_id; }

    scrubbe_limit_group plan   limit=$plan_limit window=1h;
    scrubbe_limit_group domain limit=2 window=1h key=$domain;
    scrubbe_limit_group tenant limit=2 window=1h key=$http_x_tenant;
    scrubbe_limit_group user   limit=2 window=1h key=$scrubbe_user_id;
    scrubbe_limit_group two    limit=2 window=1h;
END
    location /plan   { scrubbe_limit plan; proxy_pass http://app; }
    location /domain { scrubbe_limit domain; proxy_pass http://app; }
    location /tenant { scrubbe_auth off; scrubbe_limit tenant; proxy_pass http://app; }

    location /claim  { scrubbe_limit tenant; proxy_pass http://app; }
    location /user/  { scrubbe_api auth; scrubbe_limit user; }

    location /early {
        set $early "$plan_limit $first_id";
        scrubbe_limit plan;
        proxy_set_header X-Early $early;
        proxy_set_header X-Late "$plan_limit $first_id";
        proxy_pass http://app;
    }

    location /dry {
        scrubbe_limit two;
        scrubbe_limit_dry_run on;
        add_header X-Outcome $scrubbe_status;
        proxy_pass http://app;
    }

    location /optional { scrubbe_auth optional; scrubbe_limit two; proxy_pass http://app; }
END

sub as (%field) { return (bearer => $gateway->signed_in_user(%field)->{accessToken}) }

# Of six requests, how many reach the upstream; the rest have to be 429s.
sub passing ($path, @options) {
    $gateway->upstream->take;

    my $count   = count_statuses(burst(([$gateway, GET => $path, @options]) x 6));
    my $arrived = $gateway->upstream->take;

    return $arrived + ($count->{429} // 0) == 6 ? $arrived : to_json($count);
}

subtest 'a plan by role' => sub {
    is passing('/plan', as(roles => ['ENGINEER'])), 2, 'the default';
    is passing('/plan', as(roles => ['ADMIN'])),    4, 'a larger one';
    is passing('/plan', as(roles => ['VIEWER'])),   0, 'one of nothing';

    is_refused $gateway, [GET => '/plan', as(roles => ['ODD'])], 500,
      'a plan with no number is no way around the limit';
    like $gateway->logs, qr/"\$plan_limit" of group "plan" .* default/, 'and is logged';

    my $from = fresh_address();
    is join(' ', map { $gateway->get('/plan', from => $from)->status } 1 .. 3),
      '401 401 429', 'no credential gets the default, by address';
};

subtest 'a map that was read before the check' => sub {
    my @admin = as(roles => ['ADMIN']);

    is $gateway->get('/early', @admin)->header('RateLimit-Limit'), 4, 'is read again';

    my $request = $gateway->upstream->last_request;
    my ($id) = $request->header('X-Early') =~ /\A2 (\w+)\z/;
    is $request->header('X-Late'), "4 $id", 'while other variables keep their values';
};

subtest 'a limit by tenant' => sub {
    is passing('/domain', as(email => 'admin@example.com')),    2, 'one user';
    is passing('/domain', as(email => 'engineer@example.com')), 0, 'leaves a second none';
    is passing('/domain', as(email => 'admin@example.net')),    2, 'but not another tenant';
};

subtest 'no value of a key escapes its limit' => sub {
    my $long = 'x' x 7000;

    is passing('/tenant'), 2, 'none at all';
    is passing('/tenant', headers => ['X-Tenant' => '']), 0, 'an empty one is the same';

    is passing('/tenant', headers => ['X-Tenant' => $_]), 2, 'ending in ' . substr $_, -6
      for "${long}a", "${long}b", '{a}* :b';
    cmp_ok length, '<', 200, "Redis's key is short"
      for $gateway->redis->all_keys('*tenant*');
};

subtest 'an empty key' => sub {
    my $user   = $gateway->create_user;
    my $log_in = sub ($from) {
        return $gateway->post('/user/login', json => { %$user{qw(email password)} },
            from => $from)->status;
    };
    my $from = fresh_address();

    is join(' ', map { $log_in->($from) } 1 .. 3), '200 200 429', 'counts a login by address';
    is $log_in->(fresh_address()), 200, 'so others can still log in';

    is passing('/claim', as()), 2, 'counts a user by themselves' for 1 .. 2;

    is_success $gateway->admin(DELETE => "limits/user/$from?by=address"), 200, 'a reset';
    is $log_in->($from), 200, 'reaches such a counter';
};

subtest 'a dry run' => sub {
    my @user      = as();
    my @responses = map { $gateway->get('/dry', @user) } 1 .. 3;

    is_deeply [
        map { join ' ', $_->status, $_->header('RateLimit-Remaining'), $_->header('X-Outcome') }
          @responses
      ],
      ['200 1 ok', '200 0 ok', '200 0 limited_dry_run'], 'counts and reports';
    is $responses[-1]->header('Retry-After'), undef, 'and tells nobody to wait';

    is_refused $gateway, [GET => '/dry'], 401, 'a credential is needed all the same'
      for 1 .. 3;
};

subtest 'scrubbe_auth optional' => sub {
    my @from = (from => fresh_address());

    is passing('/optional', @from), 2, 'counts a stranger by address';
    is passing('/optional', @from, as()), 2, 'and a user there by themselves';
    is_refused $gateway, [GET => '/optional', from => fresh_address(), $_ => 'wrong'], 401,
      "a bad $_"
      for qw(bearer key);
};

done_testing;
