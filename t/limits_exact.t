# The default limits are exact on two gateways of two workers each, under load.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(
    workers   => 2,
    listen    => 'reuseport',
    locations => <<'END');
    location /resend_otp {
        scrubbe_auth off;
        scrubbe_limit global email;
        proxy_pass http://app;
    }
END

my @gateways = ($gateway, $gateway->sibling);
my $user     = $gateway->signed_in_user;
my $key      = $gateway->create_key($gateway->signed_in_user);

sub passes_exactly ($limit, $sent, @request) {
    my @responses = burst(map { [$gateways[$_ % 2], @request] } 1 .. $sent);

    is_deeply count_statuses(@responses), { 200 => $limit, 429 => $sent - $limit },
      "$limit of $sent pass";

    my @remaining = sort { $a <=> $b }
      map { $_->header('RateLimit-Remaining') } grep { $_->status == 200 } @responses;

    return is_deeply \@remaining, [0 .. $limit - 1], 'each with a count of its own';
}

subtest 'global' => sub {
    passes_exactly 200, 500, GET => '/', bearer => $user->{accessToken};
    is scalar $gateway->upstream->take, 200, 'and only those reach the upstream';
};

subtest 'api_key' => sub {
    passes_exactly 100, 250, GET => '/', key => $key->{key};
    is scalar $gateway->upstream->take, 100, 'and only those reach the upstream';
};

subtest 'email' => sub {
    passes_exactly 3, 100, POST => '/resend_otp', from => fresh_address();
    is scalar $gateway->upstream->take, 3, 'and only those reach the upstream';
};

subtest 'auth' => sub {
    passes_exactly 10, 100, POST => '/api/v1/auth/login',
      from => fresh_address(), json => { %$user{qw(email password)} };
};

done_testing;
