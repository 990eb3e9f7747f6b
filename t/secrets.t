# No raw key, token or password is written anywhere, by Redis or by nginx.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(log_level => 'info');

my $user     = $gateway->signed_in_user;
my @bearer   = (bearer => $user->{accessToken});
my $key      = $gateway->create_key($user);
my $rotated  = $gateway->post("/api/v1/apikey/$key->{id}/rotate", @bearer,
    json => { graceSeconds => 60 })->data;
my $next = $gateway->auth('refresh-token', { refreshToken => $user->{refreshToken} })->data;

my %secret = (
    'signing key'    => $gateway->jwt_key,
    'admin key'      => $gateway->admin_key,
    'password'       => $user->{password},
    'wrong password' => random_text(20),
    'new password'   => random_text(20),
    'password in broken JSON' => random_text(20),

    # The rest of a key is its public id, and the rest of a token its claims.
    'API key'            => substr($key->{key},           -30, 20),
    'rotated key'        => substr($rotated->{key},       -30, 20),
    'access token'       => substr($user->{accessToken},  -20),
    'refresh token'      => substr($user->{refreshToken}, -20),
    'next access token'  => substr($next->{accessToken},  -20),
    'next refresh token' => substr($next->{refreshToken}, -20),
);

my @responses = (
    $gateway->get('/', @bearer),
    $gateway->get('/', key    => $key->{key}),
    $gateway->get('/', key    => "$rotated->{key}x"),
    $gateway->get('/', bearer => $next->{refreshToken}),
    $gateway->auth(login => { %$user, password => $secret{'wrong password'} }),
    $gateway->post('/api/v1/auth/login',
        body => qq({"password": $secret{'password in broken JSON'}})),
    $gateway->auth('change-password',
        { currentPassword => $user->{password}, newPassword => $secret{'new password'} },
        @bearer),
    $gateway->auth(logout => { refreshToken => $next->{refreshToken} }),
    $gateway->get('/', bearer => $next->{accessToken}),
);

is join(' ', map { $_->status } @responses), '200 200 401 401 401 400 200 200 401',
  'the secrets have been used, well and badly';

$gateway->redis->stop;
is $gateway->get('/', key => $rotated->{key})->status, 503, 'and during an outage';
$gateway->stop;

my %written = (
    'Redis\'s files' => $gateway->redis->files,
    'the error log'  => $gateway->logs,
    'the access log' => $gateway->access_log,
);

like $written{'Redis\'s files'}, qr/\Q$user->{email}/, 'Redis\'s files are readable';

my ($memory, $passes) = $written{'Redis\'s files'} =~ /\$argon2id\$v=19\$m=(\d+),t=(\d+)/;
cmp_ok $memory, '>=', 19_456, 'passwords are Argon2id, with OWASP\'s memory';
cmp_ok $passes, '>=', 2,      'and passes';

for my $place (sort keys %written) {
    is_deeply [grep { index($written{$place}, $secret{$_}) >= 0 } sort keys %secret], [],
      "no secret is in $place";
}

done_testing;
