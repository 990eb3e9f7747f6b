# What waits between its check and its effect is refused if its caller has lost
# the right meanwhile.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Heavy qw(slow_logins);
use Scrubbe::Http2;
use Scrubbe::Metrics  qw(metrics);
use Scrubbe::OneTurn  qw(while_stopped);
use Scrubbe::Transfer qw(import_file many_users);

my $ADMIN = '/api/v1/admin';

my $h2_port = free_port();
my $gateway = Scrubbe::Gateway->new(listen => 'sndbuf=8k', http => <<'END', locations => <<"END");
    scrubbe_password_hashing threads=1;
    scrubbe_audit_log off;
    limit_req_zone $server_port zone=slow:1m rate=15r/m;
END
    listen 127.0.0.1:$h2_port http2;

    location = /metrics { scrubbe_auth off; scrubbe_api metrics; }
    location = /status  { scrubbe_auth off; stub_status; }
    location = /write   { scrubbe_require_scope incidents:write; error_page 401 403 = /public; proxy_pass http://app; }
    location = /public  { scrubbe_auth off; proxy_pass http://app; }
    location = /onward  { try_files /none /public; }
    location = /asked   { scrubbe_auth off; auth_request /check; proxy_pass http://app; }
    location = /check   { return 204; }
    location = /first   { scrubbe_require_scope incidents:write; try_files /none /; }
    location = /both    { scrubbe_require_scope incidents:write; auth_request /check; proxy_pass http://app; }
    location = /queued  { try_files /none /delayed; }
    location = /delayed { limit_req zone=slow burst=1; proxy_pass http://app; }
    location = /signed  { scrubbe_redis_failure allow_signed; proxy_pass http://app; }
    location = /office  { satisfy any; allow all; proxy_pass http://app; }
END

# Its password queue is its own, and it answers while the other's worker is stopped.
my $other    = $gateway->sibling(locations => '');
my $upstream = $gateway->upstream;
my @slow     = slow_logins($other, 30);

my %lose = (
    deleted      => sub ($user) { $other->admin(DELETE => "users/$user->{id}") },
    disabled     => sub ($user) { $other->admin(PATCH  => "users/$user->{id}", json => { isActive => \0 }) },
    demoted      => sub ($user) { $other->admin(PATCH  => "users/$user->{id}", json => { roles    => [] }) },
    'logged out' => sub ($user) { $other->admin(POST   => "users/$user->{id}/logout") },
    unchanged    => sub ($user) { },
);

my %status = (deleted => 401, disabled => 401, demoted => 403, 'logged out' => 401);

sub an_admin () { return $other->signed_in_user(roles => ['ADMIN']) }

sub count_of ($user) { return $other->admin(GET => "limits/global/$user->{id}")->data->{count} }

# Returns the response to a request that waits for its hash while the user is lost.
sub after_the_queue ($user, $how, @request) {
    my @ahead = map { $gateway->begin(POST => '/api/v1/auth/login', json => $_, from => fresh_address()) } @slow;
    my $ended = sub { scalar grep { $_->readable } @ahead };

    wait_until 'the queue is long', sub { metrics($gateway)->{password_queue_length} + $ended->() >= @slow };

    my $connection = $gateway->begin(@request, bearer => $user->{accessToken}, from => fresh_address());

    wait_until 'the request has been let in', sub { count_of($user) == 1 };
    $lose{$how}->($user);
    $_->disconnect for @ahead;

    return $connection->response;
}

subtest 'a password that waits to be hashed' => sub {
    my %new = (email => 'planted@example.com', password => 'a new password', roles => ['ADMIN']);

    for my $how (qw(deleted demoted)) {
        is_failure after_the_queue(an_admin, $how, POST => "$ADMIN/users", json => \%new), $status{$how},
          "POST users, by an admin who is $how";
        is_deeply $other->admin(GET => "users?email=$new{email}")->data->{items}, [], 'creates nobody';
    }

    my $victim = $other->create_user;

    is_failure after_the_queue(an_admin, 'logged out', PATCH => "$ADMIN/users/$victim->{id}",
        json => { %new{password} }), 401, 'PATCH users';
    ok $other->login($victim), 'leaves the password';

    my $user = $other->signed_in_user;

    is_failure after_the_queue($user, 'disabled', POST => '/api/v1/auth/change-password',
        json => { currentPassword => $user->{password}, newPassword => $new{password} }),
      401, 'change-password, by a user who is disabled';

    $other->admin(PATCH => "users/$user->{id}", json => { isActive => \1 });
    ok $other->login($user), 'leaves the password';
};

sub stored_users () { return scalar(() = $gateway->redis->all_keys('*:user')) }

# Returns the connection of a request whose check Redis has answered, while its
# worker stood still until the user was lost.
sub between_steps ($user, $how, @request) {
    $gateway->redis->freeze;

    my $connection = $gateway->begin(@request, bearer => $user->{accessToken});

    wait_until 'the check is sent', sub { $gateway->get('/status')->body =~ /Writing: 2/ };
    while_stopped $gateway, sub {
        $gateway->redis->thaw;
        wait_until 'it has been let in', sub { count_of($user) > ($user->{count} // 0) };
        $lose{$how}->($user);
    };

    return $connection;
}

subtest 'a change to a key that waits for its worker' => sub {
    for my $route ('createapikey', 'ID/rotate') {
        my $user = $other->signed_in_user;
        my $key  = $gateway->create_key($user);
        my $list = sub { return $other->admin(GET => "users/$user->{id}/apikeys")->data };

        is_failure between_steps({ %$user, count => 1 }, 'logged out',
            POST => '/api/v1/apikey/' . $route =~ s/ID/$key->{id}/r,
            json => { name => 'late', scopes => ['incidents:read'] })->response, 401, $route;
        is_deeply [scalar $list->()->@*, $other->get('/', key => $key->{key})->status], [1, 200], 'changes nothing';
    }
};

subtest 'an import' => sub {
    my $admin  = an_admin;
    my $before = stored_users;

    $gateway->get('/', bearer => $admin->{accessToken});
    is_failure between_steps({ %$admin, count => 1 }, 'demoted', POST => "$ADMIN/import", body => many_users(10))
      ->response, 403, 'stops';
    is stored_users, $before, 'before its next rows';
};

subtest 'an export to a slow client' => sub {
    my $users = 3000;
    my $admin = an_admin;

    import_file($other, many_users($users));

    my $connection = $gateway->begin(GET => "$ADMIN/export", bearer => $admin->{accessToken},
        headers => [Connection => 'close']);
    my $bytes = $connection->bytes;

    $lose{deleted}->($admin);
    while (defined(my $more = $connection->bytes)) { $bytes .= $more }

    cmp_ok scalar(() = $bytes =~ /"scrubbeFormat"/g), '<', $users, 'stops';
    like $bytes, qr/"success": false.*\n\r\n\z/, 'with a line that says so, and no last chunk';
};

# Returns the response to a POST whose body ends only after the user is lost.
sub slow_upload ($path, $how, %option) {
    my $user = $other->signed_in_user;
    my $key  = $option{by_key} && $other->create_key($user);
    my $sent = $gateway->request_bytes(POST => $path, body => 'x' x 20_000, %option,
        headers => [Expect => '100-continue'], $key ? (key => $key->{key}) : (bearer => $user->{accessToken}));

    $upstream->take;

    my $connection = $gateway->connection->put(substr $sent, 0, -8);

    $connection->response->status == 100 or die "$path was not let in\n";
    $lose{$how}->($user);

    my $later = precise_time + 0.002;
    wait_until "nginx's clock has moved", sub { precise_time > $later };

    return $connection->put(substr $sent, -8)->response;
}

subtest 'a proxied request whose body comes slowly' => sub {
    my @cases = (
        (map { ['/write', $_] } sort keys %status),
        ['/write',  'logged out', chunked => 1],
        ['/',       'disabled',   by_key  => 1],
        ['/onward', 'logged out'],
        ['/asked',  'logged out'],
        ['/first',  'demoted'],
        ['/both',   'demoted'],
    );

    for my $case (@cases) {
        is_failure slow_upload(@$case), $status{ $case->[1] }, "@$case";
        is scalar $upstream->take, 0, 'the upstream got nothing';
    }

    for my $case (['/write', 'unchanged'], ['/write', 'unchanged', chunked => 1], ['/office', 'deleted']) {
        my $response = slow_upload(@$case);

        is_deeply [$response->status, $response->header('RateLimit-Remaining'), length $upstream->last_request->body],
          [200, 199, 20_000], "@$case: passes whole, and counts once";
    }

    slow_upload('/', 'demoted', by_key => 1);
    is_deeply [map { ($_->header('X-Scrubbe-Scopes'), $_->header('X-API-Key')) } $upstream->take], [undef, undef],
      'the upstream is told the scopes that are left';

    slow_upload('/office', 'deleted');
    is_deeply [map { $_->header('X-Scrubbe-User-Id') } $upstream->take], [undef], 'and nothing of a deleted user';
};

subtest 'a request that limit_req holds up after a redirect' => sub {
    my $user = $other->signed_in_user;

    # The first is not held up, and on a busy machine the second may not be.
    my $held = wait_until 'one is held up', sub {
        my $connection = $gateway->begin(DELETE => '/queued', bearer => $user->{accessToken});

        wait_until 'nginx has it', sub { $connection->readable || $gateway->logs =~ /delaying request/ };
        return !$connection->readable && $connection;
    };

    while_stopped $gateway, sub { $lose{deleted}->($user) };
    $upstream->take;
    is_failure $held->response, 401, 'is refused';
    is scalar $upstream->take, 0, 'the upstream got nothing';
};

subtest 'the same over HTTP/2' => sub {
    for my $how ('logged out', 'unchanged') {
        my $user   = $other->signed_in_user;
        my $client = Scrubbe::Http2->new(Scrubbe::Client->new($h2_port));

        $upstream->take;

        # Past the first window, the client sends only as it reads nginx's updates.
        my $stream = $client->begin(POST => '/', bearer => $user->{accessToken}, body => 'x' x 200_000);

        wait_until 'it has been let in', sub { count_of($user) == 1 };
        $lose{$how}->($user);
        $client->finish($stream);

        is_deeply [$stream->{status}, map { length $_->body } $upstream->take],
          $status{$how} ? [$status{$how}] : [200, 200_000], $how;
    }
};

subtest 'an outage before the body has ended' => sub {
    $lose{'cut off'} = sub ($) { $gateway->redis->crash };

    for my $case (['/', 503], ['/signed', 200]) {
        is slow_upload($case->[0], 'cut off')->status, $case->[1], "@$case";
        is scalar $upstream->take, $case->[1] == 200 ? 1 : 0, 'and the upstream has it only then';

        $gateway->redis->start;
        wait_until 'Redis is back', sub { $_->admin(GET => 'users')->status == 200 } for $gateway, $other;
    }
};

done_testing;
