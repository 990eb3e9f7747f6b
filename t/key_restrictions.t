# A key's allowedIps and expiresInDays.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Time::Piece;

use Scrubbe::Accounts qw(admin_creates_key key_path);

my $gateway = Scrubbe::Gateway->new(
    http      => 'set_real_ip_from 127.0.0.2; scrubbe_limit_group scrubbe.failed_key limit=1;',
    locations => 'location /optional { scrubbe_auth optional; proxy_pass http://app; }');

my $user = $gateway->signed_in_user(roles => ['ADMIN']);

sub from ($address) { return (from => '127.0.0.2', headers => ['X-Real-IP' => $address]) }

sub owners ($method, $path, %json) {
    return $gateway->request($method, "/api/v1/apikey/$path", bearer => $user->{accessToken}, json => \%json);
}

sub create (%field) { return owners(POST => 'createapikey', name => 'test', scopes => ['*'], %field) }

subtest 'where a key works' => sub {
    my @ranges = qw(192.0.2.7 198.51.100.64/27 2001:DB8:8::/45 ::ffff:203.0.113.0/120);
    my $key    = create(allowedIps => \@ranges)->data;
    my %status = (
        (map { $_ => 200 } qw(192.0.2.7 198.51.100.64 198.51.100.95 2001:db8:f::1 203.0.113.9 ::ffff:192.0.2.7)),
        (map { $_ => 403 } qw(192.0.2.70 198.51.100.63 198.51.100.96 2001:db8:10::1 c000:207::)),
    );
    my @addresses = (sort keys %status) x 3;

    is_deeply [@$key{qw(allowedIps allowedIpsSetByAdmin)}], [\@ranges, JSON::PP::false], 'the list is shown as it was given';

    # Sent together, with tokens between them, they share runs of the script.
    my @responses = burst(map { ([$gateway, GET => '/', key => $key->{key}, from($_)], [$gateway, GET => '/api/v1/auth/me', bearer => $user->{accessToken}]) } @addresses);

    is_deeply [map { $responses[2 * $_]->status } keys @addresses], [@status{@addresses}], 'each address is judged by itself';
    is scalar $gateway->upstream->take, 18, 'only the allowed reach the upstream';
    is $gateway->admin(GET => "limits/global/$key->{id}")->data->{count}, 18, 'or use its quota';

    is_refused $gateway, [GET => $_, key => $key->{key}, headers => ['X-Real-IP' => '192.0.2.7', 'X-Forwarded-For' => '192.0.2.7']],
      403, "$_, whatever the client claims"
      for qw(/ /optional /api/v1/auth/usage /api/v1/admin/users);
    wait_until 'the access log has the word', sub { $gateway->access_log =~ m{/optional 403 address_refused} };
};

subtest 'a change' => sub {
    my $key    = create()->data;
    my $status = sub { $gateway->get('/', key => $key->{key})->status };
    my $admins = sub ($list) { $gateway->admin(PATCH => key_path($user, $key), json => { allowedIps => $list })->data };

    owners(PATCH => $key->{id}, allowedIps => ['0.0.0.0/1', '::/0']);
    is $status->(), 200, 'by the owner';
    owners(PATCH => $key->{id}, allowedIps => '::/0');
    is $status->(), 403, 'holds at once';

    ok $admins->(['192.0.2.1'])->{allowedIpsSetByAdmin}, "an admin's";
    is_failure owners(PATCH => $key->{id}, name => 'new', allowedIps => $_), 403, 'is not for the owner to change'
      for ['127.0.0.1'], [], undef;

    my $same = owners(PUT => $key->{id}, %$key, allowedIps => ['192.0.2.1']);
    is_deeply [$same->status, $same->data->{allowedIpsSetByAdmin}], [200, JSON::PP::true], 'who may send it back as it is';

    $key = owners(POST => "$key->{id}/rotate")->data;
    is $status->(), 403, 'and cannot rotate it away';

    ok !$admins->([])->{allowedIpsSetByAdmin}, 'once an admin has emptied it';
    is $status->(), 200, 'the key works anywhere';
    is_success owners(PATCH => $key->{id}, allowedIps => ['::1']), 200, "and the list is the owner's again";
};

subtest 'bad lists' => sub {
    like create(allowedIps => $_)->json->{errors}[0], qr/\AallowedIps /, to_json([$_]) =~ s/(.{40}).+/$1/r
      for 5, {}, '', [undef], [5], ['192.0.2.1', 'example.com'], ['192.0.2.0/33'], ['192.0.2.1 ::1'], ['^4'], [('::1') x 101];

    is scalar create(allowedIps => [map { "2001:db8::$_" } 1 .. 100])->data->{allowedIps}->@*, 100, 'a list may have 100';
};

subtest 'a short key from elsewhere tells a guesser nothing' => sub {
    my @from = (from => fresh_address());

    admin_creates_key($gateway, $user, key => 'short', allowedIps => ['192.0.2.1']);
    is join(' ', map { $gateway->get('/', key => $_, @from)->status } qw(short wrong short wrong)), '403 401 429 429',
      'once the guesses are used up';
};

subtest 'expiresInDays' => sub {
    my $days = sub ($key) {
        my ($created, $expires) = map { Time::Piece->strptime(substr($_, 0, 19), '%FT%T')->epoch } @$key{qw(createdAt expiresAt)};
        return sprintf '%.2f', ($expires - $created) / 86_400;
    };

    is $days->(create(expiresInDays => 30)->data), '30.00', 'for an owner';
    is $days->(admin_creates_key($gateway, $user, expiresInDays => 1)->data), '1.00', 'for an admin';
    is $days->(create(expiresInDays => 0, expiresAt => iso_time(time + 2 * 86_400))->data), '2.00', 'expiresAt comes first';
    is create(expiresInDays => undef)->data->{expiresAt}, undef, 'null is none';
    is_failure create(expiresInDays => $_), 400, "not $_" for 0, -1, 1.5, 'soon', 36_501;
};

done_testing;
