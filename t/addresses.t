# Whose address is counted, on each kind of listener.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use IO::Socket::IP;
use IO::Socket::UNIX;

my $has_ipv6 = IO::Socket::IP->new(LocalHost => '::1', Listen => 1);
my ($proxied, $ipv6) = (free_port(), free_port());
my $listen_ipv6 = $has_ipv6 ? "listen [::1]:$ipv6;" : '';

my $gateway = Scrubbe::Gateway->new(locations => <<"END");
    listen 127.0.0.1:$proxied proxy_protocol;
    listen unix:%DIR%/socket;
    $listen_ipv6

    set_real_ip_from 127.0.0.2;
    set_real_ip_from unix:;

    location /forwarded { real_ip_header X-Forwarded-For; proxy_pass http://app; }
    location /proxied   { real_ip_header proxy_protocol; proxy_pass http://app; }
END

my @user = (bearer => $gateway->signed_in_user->{accessToken});

sub send_on ($connection, @request) {
    return $connection->put($gateway->request_bytes(GET => @request))->response;
}

# How many requests the counter has seen, this one included.
sub count ($connection, @request) {
    return 200 - send_on($connection, @request)->header('RateLimit-Remaining');
}

sub forwarded ($connection, $addresses) {
    return count($connection, '/forwarded', headers => ['X-Forwarded-For' => $addresses]);
}

subtest 'realip in a location' => sub {
    is forwarded($gateway->connection('127.0.0.2'), '192.0.2.1'), 1, 'a client';
    is forwarded($gateway->connection('127.0.0.2'), '192.0.2.2'), 1, 'another';
    is forwarded($gateway->connection('127.0.0.2'), '192.0.2.3, 192.0.2.1'), 2,
      'the first, who claims to be a third';

    is_deeply [map { forwarded($gateway->connection('127.0.0.3'), "192.0.2.$_") } 4, 5],
      [1, 2], 'a peer that is not trusted';

    my $shared = $gateway->connection('127.0.0.2');
    is_deeply [map { forwarded($shared, "192.0.2.$_") } 6, 7, 6], [1, 1, 2],
      "clients who share the balancer's connection";
};

subtest 'the PROXY protocol' => sub {
    my $through = sub ($line, $from = '127.0.0.2') {
        return Scrubbe::Connection->new($proxied, $from)->put("PROXY $line 1 80\r\n");
    };
    my $counts = sub (@lines) {
        return [map { count($through->($_), '/proxied') } @lines];
    };

    is_deeply $counts->(map { "TCP4 198.51.100.$_ 127.0.0.1" } 1, 2, 1), [1, 1, 2],
      'IPv4';
    is_deeply $counts->(map { "TCP6 2001:db8:0:${_}::1 ::1" } qw(100 1ff 200)),
      [1, 2, 1], 'IPv6, by /56';
    is count($through->('TCP4 198.51.100.1 127.0.0.1', '127.0.0.4'), '/proxied'), 1,
      'from a peer that is not trusted';
    is send_on($through->('TCP4 198.51.100.1 127.0.0.1'), '/proxied', @user)->status,
      200, 'a token passes';
};

sub check_listener ($connect) {
    is_deeply [map { count($connect->(), '/') } 1, 2], [1, 2], 'requests are counted';
    is_failure send_on($connect->(), '/'), 401, 'and refused';
    is send_on($connect->(), '/', @user)->status, 200, 'a token passes';
    return;
}

subtest 'a unix socket' => sub {
    my $connect = sub {
        return Scrubbe::Connection->over(IO::Socket::UNIX->new($gateway->dir . '/socket'));
    };

    check_listener($connect);
    is forwarded($connect->(), '203.0.113.1'), 1, 'realip tells its clients apart';
};

subtest 'IPv6' => sub {
    if (!$has_ipv6) {
        diag 'This machine has no ::1, so an IPv6 listener is not tested';
        plan skip_all => 'no ::1';
    }

    check_listener(sub { Scrubbe::Connection->over(IO::Socket::IP->new("[::1]:$ipv6")) });
};

done_testing;
