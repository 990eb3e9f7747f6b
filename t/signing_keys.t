# Replacing scrubbe_jwt_key across reloads, with no one signed out.

use v5.36;
use lib 't/lib';

use Crypt::JWT qw(decode_jwt);
use Scrubbe::Test;

my %secret = map { $_ => random_text(48) } qw(old new);

sub keys_are (@names) { return (http => "scrubbe_jwt_key @names;") }

sub signer ($token) {
    return join ' ', grep { eval { decode_jwt(token => $token, key => $secret{$_}) } }
      keys %secret;
}

sub status ($gateway, $login) {
    return $gateway->get('/', bearer => $login->{accessToken})->status;
}

sub refresh ($gateway, $login) {
    return $gateway->auth('refresh-token', { refreshToken => $login->{refreshToken} });
}

my $gateway = Scrubbe::Gateway->new(files => \%secret, keys_are('old'));
my ($active, $idle) = map { $gateway->signed_in_user } 1 .. 2;

is status($gateway, $_), 200, 'signed in under the old key' for $active, $idle;

my $lagging = $gateway->sibling(keys_are(qw(old new)));
$gateway->reload(keys_are(qw(new old)));

is status($gateway, $active), 200, 'an old access token passes after the reload';

my $renewed = refresh($gateway, $active)->data;

is signer($renewed->{$_}), 'new', "an old refresh token brings a new $_"
  for qw(accessToken refreshToken);
is status($lagging, $renewed), 200, 'a gateway that still signs with the old key takes it';
is status($gateway, $idle),    200, 'an idle login lasts too';

$gateway->reload(keys_are('new'));

is status($gateway, $renewed), 200, 'with the old key gone, the renewed login goes on';
is_success refresh($gateway, $renewed), 200, 'and refreshes';
is_refused $gateway, [GET => '/', bearer => $idle->{accessToken}], 401,
  'a token of the old key, though it was cached';
is_failure refresh($gateway, $idle), 401, 'and its refresh token';

subtest 'files as Windows saves them' => sub {
    my $saved   = "\xef\xbb\xbf$secret{new}\r\n";
    my $windows = Scrubbe::Gateway->new(
        admin_key => $secret{new},
        files     => { 'jwt.key' => $saved, 'admin.key' => $saved });

    is_success $windows->admin(GET => 'users'), 200, 'the admin key is what an editor shows';
    is signer($windows->signed_in_user->{accessToken}), 'new', 'and so is the signing key';
};

done_testing;
