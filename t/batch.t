# The checks of one turn of the event loop share a script call, and each still
# gets its own answer. A worker that is stopped while requests arrive reads them
# all in one turn.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(pairs);

my $BATCH_MAX = 64;
my $LIMIT     = 50;
my $ROUNDS    = 12;
my @GROUPS    = map { "group$_" } 1 .. 22;

my $UNAVAILABLE = '503 | Service unavailable, please try again later';

# Answers with the identity that it was given.
my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return (delay => 600) if $request->uri eq '/mirrored';
        return (body => join ' ',
            map { $request->header("X-Scrubbe-$_") // () } qw(User-Id Email Scopes Key-Id));
    });

my $gateway = Scrubbe::Gateway->new(
    upstream => $upstream,
    http     => "scrubbe_limit_group global limit=$LIMIT;"
      . join('', map { "scrubbe_limit_group $_ limit=1000 window=1h;" } @GROUPS),
    locations => <<"END");
    location = /status    { scrubbe_auth off; stub_status; }
    location = /mirrored  { scrubbe_auth off; mirror /; proxy_pass http://app; }
    location = /uncounted { scrubbe_limit off; proxy_pass http://app; }
    location = /groups    { scrubbe_limit global api_key @GROUPS; proxy_pass http://app; }
END

my $redis = $gateway->redis;

sub open_connections () {
    return ($gateway->get('/status')->body =~ /Active connections: (\d+)/)[0] - 1;
}

# Takes [PATH, OPTIONS...] for each request, and returns their connections.
sub send_in_one_turn (@requests) {
    my ($worker) = $gateway->nginx->worker_pids;
    my @connections;

    wait_until 'earlier connections have closed', sub { open_connections() == 0 };

    for my $request (@requests) {
        my (undef, %option) = @$request;
        push @connections, $gateway->connection($option{from});
    }

    wait_until 'all are accepted', sub { open_connections() == @requests };
    kill STOP => $worker;
    wait_until 'the worker stands still', sub { read_file("/proc/$worker/stat") =~ /\) T / };
    $connections[$_]->put($gateway->request_bytes(GET => @{ $requests[$_] })) for 0 .. $#requests;
    kill CONT => $worker;

    return @connections;
}

sub summary ($response) {
    return join ' | ', $response->status, $response->message // $response->body,
      $response->header('RateLimit-Remaining') // ();
}

# A user's token and key, as callers: what each sends, and who it is.
sub new_callers ($role, $scopes) {
    my @before = $redis->all_keys('*:user');
    my $user   = $gateway->signed_in_user(roles => [$role]);
    my $key    = $gateway->create_key($user);
    my %known  = map { $_ => 1 } @before;
    my ($name) = grep { !$known{$_} } $redis->all_keys('*:user');
    my %common = (user => $user, key => $key, stored_in => $name);

    return (
        {
            %common,
            sends    => [bearer => $user->{accessToken}, from => fresh_address()],
            identity => "$user->{id} $user->{email} $scopes",
        },
        {
            %common,
            sends    => [key => $key->{key}, from => fresh_address()],
            identity => "$user->{id} $user->{email} incidents:read $key->{id}",
        });
}

sub engineers () { return new_callers(ENGINEER => 'incidents:read incidents:write') }

# Uses up the caller's quota, or their address's, until this much is left.
sub leave ($left, $caller) {
    1 while $gateway->get('/', @{ $caller->{sends} })->header('RateLimit-Remaining') > $left;
    $caller->{left} = $left;
    return $caller;
}

sub refused ($message, $caller) {
    $caller->{refusal} = "401 | $message";
    return $caller;
}

sub revoked () {
    my ($token, $key) = engineers;

    $gateway->post("/api/v1/apikey/$key->{key}{id}/revoke", @{ $token->{sends} });
    $gateway->post('/api/v1/auth/logout',                   @{ $token->{sends} });

    return refused('Token revoked: this login has ended', $token), refused('API key revoked', $key);
}

sub disabled () {
    my @callers = engineers;

    $gateway->admin(PATCH => "users/$callers[0]{user}{id}", json => { isActive => \0 });
    return map { refused('Account disabled', $_) } @callers;
}

sub stored_as ($identity) {
    my @callers = engineers;

    $redis->command(HSET => $callers[0]{stored_in}, identity => $identity);
    return map { +{ %$_, refusal => $UNAVAILABLE } } @callers;
}

# The summary of the caller's next response.
sub expect ($path, $caller) {
    my $answer = $caller->{refusal} // "200 | $caller->{identity}";

    return $answer if $path eq '/uncounted' || !defined $caller->{left};
    return '429 | Too many requests, please try again later | 0' if $caller->{left} == 0;
    return "$answer | " . --$caller->{left};
}

# Takes pairs of a path and a caller. One caller's answers may come in any order.
sub each_gets_its_own ($pairs, $connections, $name) {
    my (%got, %expected);

    for my $i (0 .. $#$pairs) {
        my ($path, $caller) = @{ $pairs->[$i] };

        push @{ $got{$caller} },      summary($connections->[$i]->response);
        push @{ $expected{$caller} }, expect($path, $caller);
    }

    @$_ = sort @$_ for values %got, values %expected;

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is_deeply \%got, \%expected, $name;

    return is scalar(grep { $_->uri ne '/mirrored' } $upstream->take),
      scalar(grep { /\A200/ } map { @$_ } values %expected), 'the upstream got only those that passed';
}

sub send_pairs (@pairs) {
    $upstream->take;
    return send_in_one_turn(map { [$_->[0], @{ $_->[1]{sends} }] } @pairs);
}

my @good = (engineers, new_callers(VIEWER => 'incidents:read'));

# No two have the same count, and the last two are at or near their limit.
my @counted = (@good, revoked, disabled, engineers);
leave($LIMIT - 5 - $_, $counted[$_]) for 0 .. $#counted - 2;
leave(3,               $counted[-2]);
leave(0,               $counted[-1]);

my @newer   = map { stored_as($_) } "2\t1\tid\temail\tADMIN", "{\n\n\n\"format\": 3}";
my @callers = map { ($counted[$_], $newer[$_] // ()) } 0 .. $#counted;

subtest 'a mixed burst, larger than a batch' => sub {
    my @paths = qw(/ /uncounted /groups);
    my @pairs;

    for my $round (1 .. $ROUNDS) {
        push @pairs, map { [$paths[($round + $_) % @paths], $callers[$_]] } 0 .. $#callers;
    }

    cmp_ok scalar @pairs, '>', 2 * $BATCH_MAX, 'fills more than two';
    each_gets_its_own \@pairs, [send_pairs(@pairs)], 'each has its own identity and count';
};

subtest 'full batches, with as many groups as a location may have' => sub {
    my @pairs = map { ['/groups', $_] } (@good) x ($BATCH_MAX / @good + 1);

    $redis->command(qw(CONFIG RESETSTAT)) if !$ENV{SCRUBBE_CLUSTER};
    each_gets_its_own \@pairs, [send_pairs(@pairs)], 'each has its own identity and count';

    # A Cluster takes one slot at a time.
    like $redis->command(qw(INFO commandstats)), qr/evalsha:calls=2,/, 'in two script calls'
      if !$ENV{SCRUBBE_CLUSTER};
};

# nginx ends a request whose upstream is waiting, and with it the mirror's check.
subtest 'clients that hang up while Redis has their batch' => sub {
    my @leavers = engineers;
    my @pairs   = map { (['/mirrored', $leavers[$_ % 2]], ['/', $callers[$_]]) } 0 .. $#callers;

    $redis->freeze;

    my @sent = pairs send_pairs(@pairs);

    $_->key->disconnect for @sent;
    wait_until 'their requests have ended', sub { open_connections() == @sent };
    $redis->thaw;

    each_gets_its_own [map { $_->value } pairs @pairs], [map { $_->value } @sent],
      'the others have their own answers';
};

# Eight checks, each in a turn of its own. Returns their connections.
sub send_one_by_one ($to, @request) {
    my @sent;

    for my $count (1 .. 8) {
        push @sent, $to->begin(@request);
        wait_until 'nginx has read it',
          sub { ($to->get('/status')->body =~ /Writing: (\d+)/)[0] == $count + 1 };
    }

    return @sent;
}

subtest 'checks that come while Redis is busy' => sub {

    # With its clock stopped, only an answer makes nginx send what it holds.
    my $timeless = $gateway->sibling(main => 'timer_resolution 1h;');
    my @request  = (GET => '/uncounted', @{ $good[0]{sends} });

    is $timeless->request(@request)->status, 200, 'one alone is not held';
    $redis->command(qw(CONFIG RESETSTAT)) if !$ENV{SCRUBBE_CLUSTER};
    $redis->freeze;

    my @sent = send_one_by_one($timeless, @request);

    $redis->thaw;
    is_deeply count_statuses(map { $_->response } @sent), { 200 => 8 }, 'all pass';
    like $redis->command(qw(INFO commandstats)), qr/evalsha:calls=3,/,
      'those after the first two share a script call'
      if !$ENV{SCRUBBE_CLUSTER};
};

subtest 'held checks go out though no answer comes' => sub {
    plan skip_all => 'a Cluster holds none' if $ENV{SCRUBBE_CLUSTER};

    wait_until 'earlier connections have closed', sub { open_connections() == 0 };
    $redis->command(qw(CONFIG RESETSTAT));
    $redis->freeze;

    my @sent = send_one_by_one($gateway, GET => '/uncounted', @{ $good[0]{sends} });

    $redis->thaw;
    is_deeply count_statuses(map { $_->response } @sent), { 200 => 8 }, 'all pass';

    my ($calls) = $redis->command(qw(INFO commandstats)) =~ /evalsha:calls=(\d+)/;
    cmp_ok $calls, '>', 3, 'in more calls than if they had waited for one';
};

subtest 'a reload while checks are held' => sub {
    my $timeless = $gateway->sibling(main => 'timer_resolution 1h;');
    my @request  = (GET => '/uncounted', @{ $good[0]{sends} });

    is $timeless->request(@request)->status, 200, 'Redis is connected';

    my ($old) = $timeless->nginx->worker_pids;

    $redis->freeze;

    my @sent = send_one_by_one($timeless, @request);

    $timeless->reload;
    $redis->thaw;
    is_deeply count_statuses(map { $_->response } @sent), { 200 => 8 }, 'all pass';
    ok wait_until('the old worker exits', sub { !kill 0 => $old }), 'and their worker leaves';
};

subtest "a damaged record gives nobody another's answer" => sub {
    my ($damaged) = stored_as("1\t1\tid\temail\tVIEWER\n\nok\n1\t1\tother\temail\tADMIN");
    my @sent      = send_pairs(map { ['/uncounted', $_] } $damaged, @good);
    my @got       = map { summary($_->response) } @sent;

    is shift @got, $UNAVAILABLE, 'its user is refused';
    is_deeply [grep { $got[$_] ne $UNAVAILABLE && $got[$_] ne expect('/uncounted', $good[$_]) } 0 .. $#good],
      [], 'the others are themselves, or refused';
    like $gateway->logs, qr/record in Redis is damaged/, 'the log says why';
};

done_testing;
