# 503, and never 401, while Redis is away or the password queue is full.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(
    redis     => Scrubbe::Redis->new,
    locations => 'location /public { scrubbe_auth off; proxy_pass http://app; }',
);

my $user = $gateway->signed_in_user;
my $key  = $gateway->create_key($user);

my @bearer   = (bearer => $user->{accessToken});
my %login    = %$user{qw(email password)};
my %requests = (
    'a token'   => [GET  => '/', @bearer],
    'a key'     => [GET  => '/', key => $key->{key}],
    'a login'   => [POST => '/api/v1/auth/login', json => \%login],
    'a logout'  => [POST => '/api/v1/auth/logout', @bearer],
    'a revoke'  => [POST => "/api/v1/apikey/$key->{id}/revoke", @bearer],
    'a refresh' => [POST => '/api/v1/auth/refresh-token',
        json => { refreshToken => $user->{refreshToken} }],
);

sub recovers ($through, $name) {
    my $status = wait_until 'the gateway recovers', sub {
        my $response = $through->get('/', key => $key->{key});
        return $response->status != 503 && $response->status;
    };

    return is $status, 200, $name;
}

subtest 'Redis is stopped' => sub {
    $gateway->redis->crash;

    for my $name (sort keys %requests) {
        my $response = is_refused $gateway, $requests{$name}, 503, $name;
        like $response->header('Retry-After'), qr/\A[1-9]\d*\z/, 'with Retry-After';
    }

    like $gateway->access_log, qr{^GET / 503 redis_unavailable$}m, '$scrubbe_status';
    is $gateway->get('/public')->status, 200, 'a public location goes on';

    my $late = $gateway->sibling;
    is_refused $late, $requests{'a token'}, 503, 'a gateway started meanwhile';

    $gateway->redis->start;
    recovers $gateway, 'it is back, without its scripts';
    recovers $late,    'for the late gateway too';
    is $gateway->get('/', @bearer)->status, 200, 'the login has survived';
};

subtest 'Redis is frozen' => sub {
    my $impatient = $gateway->sibling(redis_options => 'timeout=500ms');
    recovers $impatient, 'connected';

    $gateway->redis->freeze;
    is_refused $impatient, $requests{'a token'}, 503, 'the time-out ends the wait';

    $gateway->redis->thaw;
    recovers $impatient, 'thawed';
};

subtest 'the password queue is full' => sub {
    my $narrow = $gateway->sibling(http => 'scrubbe_password_hashing threads=1 queue=2;');

    my @responses = burst(
        ([$narrow, GET => '/', @bearer]),
        (map { [$narrow, @{ $requests{'a login'} }, from => fresh_address()] } 1 .. 60),
        ([$narrow, GET => '/', @bearer]));

    is $_->status, 200, 'other requests go on' for shift @responses, pop @responses;
    is_deeply [sort keys %{ count_statuses(@responses) }], [200, 503],
      'some logins succeed, and the rest are turned away';

    my ($refused) = grep { $_->status == 503 } @responses;
    is_failure $refused, 503, 'in JSON';
    like $refused->header('Retry-After'), qr/\A[1-9]\d*\z/, 'with Retry-After';
    ok $narrow->login($user), 'a later login succeeds';
};

done_testing;
