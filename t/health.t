# scrubbe_api health.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Cluster;

my $gateway = Scrubbe::Gateway->new(
    redis         => Scrubbe::Redis->new,
    redis_options => 'timeout=2s',
    http          => 'scrubbe_limit_group global limit=2 window=1h;',
    locations     => <<'END');
        location = /health  { scrubbe_auth off; scrubbe_api health; }
        location = /private { scrubbe_api health; }
END

sub health_is ($status) {
    return wait_until "health is $status", sub {
        my $response = $gateway->get('/health');
        return $response->status == $status && $response;
    };
}

is_success health_is(200), 200, 'healthy while Redis answers';

is $gateway->request(HEAD => '/health')->status, 200, 'HEAD works';

my $post = $gateway->post('/health', body => 'x');
is_failure $post, 405, 'POST does not';
is $post->header('Allow'), 'GET, HEAD', 'and is told what does';

subtest "the location's scrubbe_auth applies, and no limit" => sub {
    my $user = $gateway->signed_in_user;

    is_failure $gateway->get('/private'), 401, 'without a credential';

    for my $request (['/health'], ['/private', bearer => $user->{accessToken}]) {
        my @responses = map { $gateway->get(@$request) } 1 .. 4;

        is_deeply count_statuses(@responses), { 200 => 4 }, "$request->[0] passes";
        is $responses[-1]->header('RateLimit-Limit'), undef, 'uncounted';
    }
};

sub says_writable ($expected, $name) {
    my @got = map { $_->status . ' ' . to_json($_->data) } map { $gateway->get($_) } qw(/health /health?writes=1);

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is_deeply \@got,
      $expected ? [('200 {"writable":true}') x 2] : ['200 {"writable":false}', '503 {"writable":false}'], $name;
}

subtest 'whether Redis takes writes' => sub {
    my $redis   = $gateway->redis;
    my $changes = sub { return ($redis->command(qw(INFO persistence)) =~ /rdb_changes_since_last_save:(\d+)/)[0] };
    my $before  = $changes->();

    says_writable 1, 'it does';
    is $changes->(), $before, 'which takes no write to find out';

    for my $setting (qw(maxmemory min-replicas-to-write)) {
        $redis->command(qw(CONFIG SET), $setting, 1);
        says_writable 0, "not with $setting 1";
        $redis->command(qw(CONFIG SET), $setting, 0);
    }

    # A snapshot cannot take the place of a folder.
    mkdir $redis->dir . '/dump.rdb';
    $redis->command(qw(CONFIG SET save), '3600 1');
    $redis->command('BGSAVE');
    wait_until 'the snapshot has failed', sub { $redis->command(qw(INFO persistence)) =~ /bgsave_status:err/ };
    says_writable 0, 'not while it cannot save';
    $redis->command(qw(CONFIG SET save), '');
    rmdir $redis->dir . '/dump.rdb';

    says_writable 1, 'it does again';
};

for my $outage ([freeze => 'thaw'], [stop => 'start']) {
    my ($begin, $end) = @$outage;

    $gateway->redis->$begin;
    my $response = $gateway->get('/health');
    is_failure $response, 503, "unhealthy after Redis's $begin";
    is $response->header('Retry-After'), 1, 'with Retry-After';

    $gateway->redis->$end;
    is_success health_is(200), 200, "healthy after its $end";
}

subtest 'a Cluster' => sub {
    my $cluster = Scrubbe::Cluster->new;

    $gateway->reload(redis => $cluster);
    is_success health_is(200), 200, 'is healthy with all its primaries';

    for my $primary ($cluster->primaries) {
        $primary->command(qw(CONFIG SET maxmemory 1));
        says_writable 0, 'is not writable while one of them is full';
        $primary->command(qw(CONFIG SET maxmemory 0));
    }

    says_writable 1, 'and is when none is';

    ($cluster->primaries)[-1]->crash;
    is_failure $gateway->get('/health'), 503, 'and not without one';
};

done_testing;
