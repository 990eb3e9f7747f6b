# Clients that hang up at any moment. A request that is touched after its end, or
# never ends, shows as a crash, a sanitizer's report or a connection left open.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Socket      qw(SOL_SOCKET SO_LINGER);
use Time::HiRes qw(sleep);

my $gateway = Scrubbe::Gateway->new(
    files => { 'page.html' => '<!--# include virtual="/part" -->' x 3 },
    http  => <<'END', locations => <<'END');
    scrubbe_limit_group global       limit=100000;
    scrubbe_limit_group auth         limit=100000;
    scrubbe_limit_group failed_login limit=100000;
    scrubbe_password_hashing threads=1 queue=8;
END
    location = /status    { scrubbe_auth off; stub_status; }
    location = /page.html { scrubbe_auth off; root %DIR%; ssi on; }
    location = /mirrored  { scrubbe_auth off; mirror /part; proxy_pass http://app; }
    location = /asked     { scrubbe_auth off; auth_request /part; proxy_pass http://app; }
END

my $user  = $gateway->signed_in_user;
my @user  = (bearer => $user->{accessToken});
my @login = (POST   => '/api/v1/auth/login', json => { %$user{qw(email password)} });

my @requests = (
    (map { [GET => $_, @user] } qw(/ /page.html /mirrored /asked /api/v1/auth/me)),
    [GET  => '/'],
    [POST => '/', @user, body => 'text' x 1000],
    [POST => '/api/v1/auth/login', body => ' ' x 17_000, chunked => 1],
    \@login,
);

sub hang_up ($connection, $abruptly) {
    setsockopt $connection->handle, SOL_SOCKET, SO_LINGER, pack 'ii', 1, 0 if $abruptly;
    return $connection->disconnect;
}

sub open_connections () {
    return ($gateway->get('/status')->body =~ /Active connections: (\d+)/)[0] - 1;
}

sub is_unharmed ($name) {
    wait_until 'every connection has closed', sub { open_connections() == 0 };

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is_success $gateway->request(@login), 200, $name;
}

for my $abruptly (0, 1) {
    my $how = $abruptly ? 'a reset' : 'a close';

    for my $request (@requests) {
        my $bytes = $gateway->request_bytes(@$request);
        hang_up($gateway->connection->put(substr $bytes, 0, $_), $abruptly)
          for 20, -3, length $bytes;
    }

    is_unharmed "$how in the headers, in the body or at the end";

    $gateway->redis->freeze;
    my @waiting = map { $gateway->begin(@$_) } @requests;
    open_connections();
    hang_up($_, $abruptly) for @waiting;
    open_connections();
    $gateway->redis->thaw;

    is_unharmed "$how while Redis is slow";

    # Spread over the time of a hash, so some are queued and some are running.
    for my $delay (0.002, 0.01, 0.03) {
        my @hashing = map { $gateway->begin(@login) } 1 .. 6;
        sleep $delay;
        hang_up($_, $abruptly) for @hashing;
    }

    is_unharmed "$how during password hashing";
}

like $gateway->access_log, qr{^POST /api/v1/auth/login 499}m, 'some logins were cut off';

subtest 'a client that only stops sending is still answered' => sub {
    my $connection = $gateway->begin(GET => '/api/v1/auth/me', @user);

    shutdown $connection->handle, 1;
    is_success $connection->response, 200, 'by the API';
};

done_testing;
