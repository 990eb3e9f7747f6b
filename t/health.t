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

    ($cluster->primaries)[-1]->crash;
    is_failure $gateway->get('/health'), 503, 'and not without one';
};

done_testing;
