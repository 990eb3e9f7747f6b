# Data in format 1, as the first release wrote it, opens whole. Only its times
# move with the clock. A release that fails this needs a migration, not new data here.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Crypt::JWT qw(encode_jwt);

my $gateway = Scrubbe::Gateway->new;
my $redis   = $gateway->redis;

my ($then, $later) = (time - 3600, time + 3600);
my $tag = 'scrubbe:{Rkpq9WIZNK37IibS}';

my %key = (
    live      => 'sk_live_azA7EQiPcyphRkpq9WIZNK37IibSreyqJs7bDI0UeIGVLphmmVzwaSQyZrN0TvWYpGv',
    rotated   => 'sk_test_eNfqxYegg3T7Rkpq9WIZNK37IibSAvDSLN5vMaIxWGn9yqtbKPIObrUv8zqnOY0Sjkw',
    in_grace  => 'sk_test_eNfqxYegg3T7Rkpq9WIZNK37IibStE1lYAav2QQKhMdoyaoDkaseAB3yxDtXpDilUw1',
    suspended => 'sk_test_GdD5LB7YlYOfRkpq9WIZNK37IibSybtRh61u5c8j2bmDEcDWabhk34bNSYjjA6FRwhF',
    revoked   => 'sk_test_gsLalMxOftZ7Rkpq9WIZNK37IibSbFUGzaRMTt5xaZ1uCzzXGSdaRtxl7bp64wIfSba',
);

$redis->command(
    HSET       => "$tag:user",
    identity   => "1\t1\tlegacy-1\tengineer\@example.com\tENGINEER VIEWER",
    first_name => "Zo\xc3\xab",
    last_name  => 'Example',
    verified   => 1,
    created    => "${then}000",
    revision   => 'ZKNQFxVrekUD',
    claim      => 'ysSRqzWQemNM',
    password   => '$argon2id$v=19$m=19456,t=2,p=1$TyJPIg2iSkcAoK0PWHwYzg'
      . '$SknQvRfOgB0yq70NuquENiJTGn58LSLXNh5GZxfZsJg',

    'key:azA7EQiPcyph' => "${then}000\t-ark27mZEMAHvY-ClELW_Tk-pqisDtygrp1n9ZCHj74\t\t0"
      . "\tactive\t${later}000\tPRODUCTION\tincidents:read incidents:write\t${then}000\tlive",
    'key:eNfqxYegg3T7' => "0\tP_NbQe3vk1_4vno7eVl5_WhOyKlm6EcApX3VBgh3AT4"
      . "\tZaX1ouq8V7SaVim3x2x6itpbbNkGMtCE3aQIzdbHc2I\t${later}000"
      . "\tactive\t0\tDEVELOPMENT\tincidents:read\t${then}001\trotated",
    'key:GdD5LB7YlYOf' => "0\tuiCNZ4whJ3HYBQQwr0hg-0F4gg7doC0H62wDZCK0Uf4\t\t0"
      . "\tsuspended\t0\tDEVELOPMENT\tincidents:read\t${then}002\tsuspended",
    'key:gsLalMxOftZ7' => "0\tNcn6Pu_P2uFpGe5aj_T-XI7krf5zL4TOnvvYKR5dZPI\t\t0"
      . "\trevoked\t0\tDEVELOPMENT\tincidents:read\t${then}003\trevoked",
);

$redis->command(HSET => "$tag:logins", lTwHJaoLEWmxJ46h =>
        qq({"expires":$later,"rotations":[{"issued":$then,"delivered":${then}000,"from":1}],)
      . qq("generation":2,"used":${then}000,"ends":$later}));

$redis->command(SET => 'scrubbe:{UHzsrRTG4sAk6rDm}:email', 'Rkpq9WIZNK37IibSysSRqzWQemNM');
$redis->command(SET => "$tag:n:global",               10, EX => 900);
$redis->command(SET => "$tag:n:api_key:azA7EQiPcyph", 50, EX => 60);

sub token (%claim) {
    return encode_jwt(alg => 'HS256', key => $gateway->jwt_key,
        extra_headers => { typ => 'JWT' },
        payload       => { sub => 'legacy-1', sid => 'lTwHJaoLEWmxJ46h',
            iat => 0 + $then, exp => 0 + $later, %claim });
}

my %login = (email => 'engineer@example.com', password => 'format one password');
my %user  = (%login{email}, id => 'legacy-1', roles => [qw(ENGINEER VIEWER)],
    firstName => "Zo\x{eb}", lastName => 'Example');

my @bearer = (bearer => token(token_use => 'access', jti => 'a', %user{qw(email roles)}));

subtest 'the user' => sub {
    my $me = $gateway->get('/api/v1/auth/me', @bearer);

    is_deeply +{ $me->data->%{ keys %user } }, \%user, 'has every field';
    is $me->header('RateLimit-Remaining'), 189, 'and their counter';
    is $gateway->login(\%login)->{user}{id}, 'legacy-1', 'logs in';
    is_failure $gateway->admin(POST => 'users', json => { %user, %login, id => 'new' }),
      409, 'and holds their email';
};

subtest 'the keys' => sub {
    my @listed = $gateway->get('/api/v1/apikey/apikeys', @bearer)->data->@*;

    is join(' ', map { "$_->{name}=$_->{isActive}" } @listed),
      'revoked=0 suspended=0 rotated=1 live=1', 'are listed';

    my %live = (
        id          => 'azA7EQiPcyphRkpq9WIZNK37IibS',
        prefix      => 'sk_live_azA7EQiP',
        environment => 'PRODUCTION',
        scopes      => [qw(incidents:read incidents:write)],
        expiresAt   => iso_time($later),
        lastUsedAt  => iso_time($then),
        createdAt   => iso_time($then),
    );
    is_deeply +{ $listed[-1]->%{ keys %live } }, \%live, 'with every field';

    is $gateway->get('/', key => $key{live})->header('RateLimit-Remaining'), 49,
      'and their counters';
    is $gateway->get('/', key => $key{$_})->status, 200, "$_ works"
      for qw(live rotated in_grace);
    is_refused $gateway, [GET => '/', key => $key{$_}], 401, $_ for qw(suspended revoked);
};

subtest 'the login' => sub {
    my $refresh = sub ($generation) {
        return $gateway->auth('refresh-token',
            { refreshToken => token(token_use => 'refresh', gen => $generation) });
    };

    is_success $refresh->(2), 200, 'refreshes';
    is_failure $refresh->(1), 401, 'and knows its earlier token as used';
};

done_testing;
