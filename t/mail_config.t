# scrubbe_mail and scrubbe_registration: without them, and with mistakes.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $SERVER = 'smtp://127.0.0.1:' . free_port();
my $FROM   = 'from=app@example.com';
my $URL    = 'reset_url=https://example.com/reset';
my $MAIL   = "scrubbe_mail $SERVER $FROM $URL";

my @ROUTES = qw(register verify_email resend_otp forgot-password reset-password);

my $gateway = Scrubbe::Gateway->new(
    http  => 'scrubbe_registration VIEWER;',
    files => { password => "hunter22\n", empty => '' });

subtest 'without scrubbe_mail' => sub {
    for my $route (@ROUTES) {
        for my $body ('{"email": "user@example.com"}', 'not JSON') {
            my $response =
              $gateway->post("/api/v1/auth/$route", body => $body, from => fresh_address());

            is_failure $response, 404, "$route: $body";
            like $response->message, qr/needs: scrubbe_mail$/, 'names the directive';
        }
    }
};

subtest 'without scrubbe_registration' => sub {
    for my $case (
        ["$MAIL;",                           'scrubbe_registration'],
        ["$MAIL; scrubbe_registration off;", 'scrubbe_registration'],
        ['',                                 'scrubbe_mail and scrubbe_registration'])
    {
        my ($http, $needed) = @$case;
        my $response = $gateway->reload(http => $http)
          ->auth(register => { email => 'user@example.com', password => 'long enough' });

        like $response->status . ' ' . $response->message, qr/^404 .*needs: $needed$/, $needed;
    }
};

subtest 'an operator\'s own service, under the email group' => sub {
    $gateway->reload(locations => <<~'END');
        location ~ ^/api/v1/auth/(forgot-password|resend_otp)$ {
            scrubbe_auth off;
            scrubbe_limit global email;
            proxy_pass http://app;
        }
        END

    my @request = (json => { email => 'user@example.com' }, from => fresh_address());

    is $gateway->post("/api/v1/auth/$_", @request)->body, 'upstream', "$_ is proxied"
      for qw(forgot-password resend_otp forgot-password);
    is_refused $gateway, [POST => '/api/v1/auth/resend_otp', @request], 429, 'the fourth';
};

my @mistakes = (
    "scrubbe_mail mail.example.com $FROM $URL"              => qr/begins with smtp:/,
    "scrubbe_mail https://mail.example.com $FROM $URL"      => qr/begins with smtp:/,
    "scrubbe_mail smtp://a:hunter22\@host:port $FROM $URL"  => qr/begins with smtp:/,
    "scrubbe_mail smtp://a\@b.example\@host $FROM $URL"     => qr/%40/,
    "scrubbe_mail smtp://app\@host $FROM $URL"              => qr/add password_file=/,
    "scrubbe_mail smtp://a:hunter22\@host $FROM $URL password_file=password" =>
      qr/two passwords/,
    "scrubbe_mail $SERVER $URL"                                => qr/needs from=/,
    "scrubbe_mail $SERVER $FROM"                               => qr/needs reset_url=/,
    "scrubbe_mail $SERVER from=app $URL"                       => qr/must be an address/,
    qq(scrubbe_mail $SERVER "from=A\\nB <a\@example.com>" $URL) => qr/one line/,
    "scrubbe_mail $SERVER $FROM reset_url=/reset"              => qr/whole http/,
    "scrubbe_mail $SERVER $FROM reset_url=https://\$host/"     => qr/without variables/,
    "$MAIL/" . 'x' x 900           => qr/up to 900 bytes/,
    "$MAIL $FROM"                  => qr/give "from=" only once/,
    "$MAIL password=hunter22"      => qr/unknown parameter "password": use/,
    "$MAIL password_file=missing"  => qr/cannot open/,
    "$MAIL password_file=empty"    => qr/too short/,
    "$MAIL ca_file=password"       => qr/no certificate/,
    "$MAIL; $MAIL"                 => qr/is duplicate/,
    'scrubbe_registration on'      => qr/roles that new users get/,
    'scrubbe_registration A off'   => qr/not both/,
    'scrubbe_registration "A B"'   => qr/invalid role/,
    'scrubbe_registration off; scrubbe_registration A' => qr/is duplicate/,
);

while (my ($http, $cure) = splice @mistakes, 0, 2) {
    my ($passed, $output) = $gateway->configure(http => "$http;")->test_config;

    ok !$passed, 'refused: ' . substr $http, 0, 100;
    like $output, qr/\[emerg\].*$cure.* in \S+nginx[.]conf:\d+/, 'with the line and the cure';
    unlike $output, qr/hunter22/, 'and no password' if $http =~ /hunter22/;
}

done_testing;
