# Gateways whose clocks differ agree on a key's times, since Redis's clock decides.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Time::Piece;

my $right = Scrubbe::Gateway->new(http => 'scrubbe_token_lifetime access=1d;');

sub skewed ($seconds) {
    return $right->sibling(environment => { LD_PRELOAD => Scrubbe::Nginx::shim('skewed_clock', "-DSKEW=$seconds") });
}

my %gateway = (ahead => skewed(3600), behind => skewed(-3600));
my $user    = $right->signed_in_user;

sub seconds ($format, $text) { return Time::Piece->strptime($text, $format)->epoch }

sub statuses ($key) {
    return join ' ', map { $_->get('/', key => $key->{key})->status } $right, @gateway{qw(ahead behind)};
}

sub rotate ($through, $key, $grace) {
    return $through->post("/api/v1/apikey/$key->{id}/rotate", bearer => $user->{accessToken},
        json => { graceSeconds => $grace });
}

sub wait_past ($time) { return wait_until 'the time has come', sub { precise_time > $time } }

my @skews = map { seconds('%a, %d %b %Y %T GMT', $gateway{$_}->get('/')->header('Date')) - time } qw(ahead behind);
ok $skews[0] > 3000 && $skews[1] < -3000, 'the clocks differ';

for my $name (sort keys %gateway) {
    my ($long, $short) = map { $right->create_key($user) } 1, 2;

    rotate($gateway{$name}, $long,  600);
    rotate($gateway{$name}, $short, 1);
    wait_past(precise_time + 1);

    is statuses($long),  '200 200 200', "rotated by the gateway that is $name: the grace holds everywhere";
    is statuses($short), '401 401 401', 'and ends everywhere';
}

subtest 'expiry and last use' => sub {
    my $soon    = time + 2;
    my $live    = $right->create_key($user, expiresAt => iso_time(time + 600));
    my $expired = $gateway{behind}->create_key($user, expiresAt => iso_time($soon));

    $gateway{ahead}->get('/', key => $live->{key});
    wait_past($soon);

    is statuses($live),    '200 200 200', 'a key works everywhere';
    is statuses($expired), '401 401 401', 'until it has expired';
    is rotate($gateway{behind}, $expired, 0)->status, 409, 'and then is rotated nowhere';

    my $rotated = rotate($gateway{ahead}, $live, 0);

    is $rotated->status, 200, 'but anywhere before';
    cmp_ok abs(seconds('%FT%T', substr $rotated->data->{lastUsedAt} // '', 0, 19) - time), '<', 600,
      'its last use is by the same clock';
};

done_testing;
