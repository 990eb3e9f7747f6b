# Import: rows whose apiKeys have "key" or "sha256".
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Digest::SHA  qw(sha256 sha256_hex);
use MIME::Base64 qw(encode_base64);

use Scrubbe::Accounts qw(admin_creates_key key_path service_account);
use Scrubbe::MailGateway;
use Scrubbe::Transfer qw(exported import_file json_lines);

my $gateway = Scrubbe::MailGateway->new(http => <<'HTTP', locations => <<'END');
    scrubbe_audit_log audit.log;
    scrubbe_max_keys 11;
    scrubbe_role ADMIN    *;
    scrubbe_role OPERATOR scrubbe:admin incidents:read;
    scrubbe_role ENGINEER incidents:read incidents:write;
    scrubbe_role VIEWER   incidents:read;
HTTP
    location /write { scrubbe_require_scope incidents:write; proxy_pass http://app; }
    location /staff { scrubbe_require_scope scrubbe:admin;   proxy_pass http://app; }
END

sub old_key ()         { return 'old-' . random_text(24) }
sub send_rows (@rows)  { return import_file($gateway, json_lines(@rows)) }
sub keys_of ($id)      { return $gateway->admin(GET => "users/$id/apikeys")->data }
sub problem_of ($row)  { return send_rows($row)->{failed}[0]{message} }
sub owner_of ($raw)    { return passed_on($gateway, GET => '/', key => $raw)->header('X-Scrubbe-User-Id') }
sub fails ($raw, $why) { return is_refused $gateway, [GET => '/', key => $raw], 401, $why }

subtest 'a new owner' => sub {
    my @raw = map { old_key } 1 .. 4;
    my @rows = (
        {
            id => 'person', email => 'person@example.com', roles => ['ENGINEER'],
            apiKeys => [
                { key => $raw[0], name => 'CI', scopes => 'incidents:read', environment => 'production', id => 7 },
                { sha256 => uc sha256_hex($raw[1]), created_at => '2020-02-03 04:05:06' },
            ],
        },
        { email => 'no-id@example.com', apiKeys => [{ sha256 => encode_base64(sha256($raw[2]), '') }] },
        { id    => 41,                  apiKeys => [{ Key    => $raw[3] }] },
    );

    is_deeply send_rows(@rows),
      { created => 3, skipped => 0, failed => [], ignoredFields => ['apiKeys.id'], keys => { added => 4, skipped => 0, existingOwners => [] } },
      'is created with their keys';
    is_deeply [map { owner_of $_ } @raw[0, 1, 3]], [qw(person person 41)], 'which work';
    is owner_of($raw[2]), $gateway->record($rows[1])->{id}, 'also where the gateway chose the id';
    is_deeply [exported($gateway)->{41}->@{qw(type name)}], [service => 41], 'with no email it is a service account';
    is_deeply [map { [@$_{qw(name environment scopes)}] } keys_of('person')->@*],
      [[CI => PRODUCTION => ['incidents:read']], ['Imported key', DEVELOPMENT => []]], 'the keys have their fields';

    my $audit = read_file($gateway->dir . '/audit.log');
    is scalar(() = $audit =~ /"key.imported"/g), 4, 'each is in the audit log';
    unlike $audit . $gateway->logs . to_json(exported($gateway)), qr/old-/, 'and nowhere as it is';

    my $before = exported($gateway);
    is_deeply send_rows(@rows)->{keys}, { added => 0, skipped => 4, existingOwners => [] }, 'a second import';
    is_deeply exported($gateway), $before, 'changes nothing';
};

subtest 'an owner who exists' => sub {
    my $user = $gateway->create_user;
    my @raw  = map { old_key } 1, 2;
    my @rows = (
        { email => uc $user->{email}, roles => ['ADMIN'], apiKeys => [{ key => $raw[0] }] },
        { id    => $user->{id},       name  => 'Other',   apiKeys => [{ key => $raw[1] }] },
    );
    my $check = $gateway->admin(POST => 'import/check', body => json_lines(@rows))->data;

    is_deeply $check->{keys}{existingOwners}, [({ %$user{qw(id email)}, keys => 1 }) x 2], 'is named by a check';
    fails $raw[0], 'which adds no key';
    is_deeply send_rows(@rows), $check, 'and by the import';
    is owner_of($_), $user->{id}, 'gets the key' for @raw;
    is_deeply exported($gateway)->{ $user->{id} }{roles}, ['ENGINEER'], 'and nothing else';
};

subtest 'a key that had ended' => sub {
    my @cases = (
        [{ state => 'revoked' }, 'revoked'], [{ revoked_at => iso_time(time - 60) }, 'revoked'], [{ deleted => 1 }, 'revoked'],
        [{ state => 'suspended' }, 'suspended'], [{ isActive => \0 }, 'suspended'], [{ enabled => 'f' }, 'suspended'],
        [{ is_valid => 0 }, 'suspended'], [{ state => 'unconfirmed' }, 'suspended'],
        map { [{ $_ => time - 60 }, 'expired'] } qw(expires_at expired_at ExpiryDate),
    );
    my @keys = map { { key => old_key, $_->[0]->%* } } @cases;

    send_rows({ id => 'ended', apiKeys => \@keys });
    like fails($keys[$_]{key}, to_json($cases[$_][0]))->json->{message}, qr/$cases[$_][1]/, $cases[$_][1] for keys @cases;

    $gateway->admin(DELETE => 'users/ended');
    is send_rows({ id => 'ended', apiKeys => [{ key => $keys[0]{key} }] })->{keys}{skipped}, 1, 'a revoked one is skipped later';
    fails $keys[0]{key}, 'and stays out';
};

subtest 'a key that was revoked or rotated here' => sub {
    for my $action (qw(revoke rotate)) {
        my $row = { id => $action, apiKeys => [{ key => old_key }] };

        send_rows($row);
        $gateway->admin(POST => key_path($row, keys_of($action)->[0]) . "/$action");
        is_deeply [send_rows($row)->@{qw(failed keys)}], [[], { added => 0, skipped => 1, existingOwners => [] }], "$action: is skipped";
        fails $row->{apiKeys}[0]{key}, 'and does not come back';
    }
};

subtest 'a key with no scopes' => sub {
    my %raw = map { $_ => old_key } qw(ADMIN OPERATOR VIEWER);
    my $scopes_of = sub ($role, $at = $gateway) { passed_on($at, GET => '/', key => $raw{$role})->header('X-Scrubbe-Scopes') };

    send_rows(map { { id => $_, roles => [$_], apiKeys => [{ key => $raw{$_} }] } } keys %raw);
    is $scopes_of->($_), 'incidents:read', "follows its owner: $_" for qw(OPERATOR VIEWER);
    is_refused $gateway, [GET => '/write', key => $raw{VIEWER}], 403, 'it has no more';
    $gateway->admin(PATCH => 'users/VIEWER', json => { roles => ['ENGINEER'] });
    is $gateway->get('/write', key => $raw{$_})->status, 200, "but what its owner has now: $_" for qw(VIEWER ADMIN);

    my $successor = $gateway->admin(POST => key_path({ id => 'ADMIN' }, keys_of('ADMIN')->[0]) . '/rotate',
        json => { graceSeconds => 600 })->data->{key};
    my $target = $gateway->sibling(redis => undef);

    import_file($target, json_lines(exported($gateway)->@{ keys %raw }));
    is $scopes_of->(VIEWER => $target), 'incidents:read incidents:write', 'also after an export';

    for my $at ($gateway, $target) {
        for my $key (@raw{qw(ADMIN OPERATOR)}, $successor) {
            is_refused $at, [GET => $_, key => $key], 403, "it is never an admin: $_" for qw(/api/v1/admin/users /staff);
        }
    }

    is_success admin_creates_key($gateway, { id => 'OPERATOR' }, key => $raw{OPERATOR} = old_key, scopes => undef), 201,
      'POST apikeys takes such a key too';
    is $scopes_of->('OPERATOR'), 'incidents:read', 'to the same effect';

    send_rows({ id => 'ADMIN', apiKeys => [{ key => my $named = old_key, scopes => ['scrubbe:admin'] }] });
    is $gateway->get('/staff', key => $named)->status, 200, 'a key that names the scope has it';

    my $row = service_account($gateway);
    my $own = admin_creates_key($gateway, $row)->data;

    $row = exported($gateway)->{ $row->{id} };
    $row->{apiKeys}[0]{scopes} = [];
    import_file($target, json_lines($row));
    is_refused $target, [GET => '/write', key => $own->{key}], 403, 'one of our own with none still has none';
};

subtest 'rows that fail' => sub {
    my ($one, $other) = map { $gateway->create_user } 1, 2;
    my $pending = $gateway->record($gateway->register);
    my ($taken, $raw) = (old_key, old_key);
    my $ours = admin_creates_key($gateway, $other)->data->{key};
    my $with = sub (%entry) { { id => 'never', apiKeys => [{ key => $raw }, \%entry] } };

    admin_creates_key($gateway, $other, key => $taken);

    my $before = exported($gateway);

    like problem_of($_->[0]), $_->[1], "$_->[1]" for (
        [$with->(key    => ' '),                    qr/^apiKeys\[1\]: key must be one line/],
        [$with->(sha256 => sha256_hex('')),         qr/empty key/],
        [$with->(sha256 => 'abc'),                  qr/hex or base64/],
        [$with->(key    => old_key, state => 'odd'), qr/state must be active/],
        [$with->(sha256 => sha256_hex($raw)),       qr/twice/],
        [$with->(key    => $taken),                 qr/^apiKeys\[1\]: belongs to another account/],
        [$with->(key    => $ours),                  qr/belongs to another account/],
        [{ apiKeys => [{ key => $raw }] }, qr/^id is required$/],
        map { [+{ $_->[0]->%*, apiKeys => [{ key => $raw }] }, $_->[1]] } (
            [{ id => $one->{id}, email => $other->{email} },    qr/another id/],
            [{ id => $one->{id}, email => 'free@example.com' }, qr/another email/],
            [{ id => $one->{id}, type => 'service', name => 'x' }, qr/belongs to a person/],
            [{ id => $one->{id}, banned => \1 },                qr/blocked or unverified in this row/],
            [{ id => $one->{id}, emailVerified => \0 },         qr/blocked or unverified in this row/],
            [{ id => 'never',    emailVerified => \0 },         qr/blocked or unverified in this row/],
            [{ %$pending{email} },                              qr/registration/],
            [{ %$pending{id} },                                 qr/registration/],
        ),
    );

    is_deeply exported($gateway), $before, 'change nothing';
    fails $raw, 'and bring no key';

    send_rows({ %$one{id}, apiKeys => [map { { key => old_key } } 1 .. 10] });
    like problem_of({ %$one{id}, apiKeys => [map { { key => old_key } } 1, 2] }), qr/^apiKeys\[1\]: .*scrubbe_max_keys/,
      'too many keys';
};

subtest 'one key for two owners' => sub {
    my $raw    = old_key;
    my $report = send_rows(map { { id => $_, apiKeys => [{ key => $raw }] } } qw(first second));

    is_deeply [owner_of($raw), map { $_->{line} } $report->{failed}->@*], ['first', 2], 'goes to the earlier row';

    my @gateways = ($gateway, $gateway->sibling);
    my @raw      = map { old_key } 1 .. 50;
    my $file_of  = sub ($side) { json_lines(map { { id => "$side-$_", apiKeys => [{ key => $_ }] } } @raw) };
    my @answers  = burst map { [$gateways[$_], POST => '/api/v1/admin/import', key => $gateway->admin_key, body => $file_of->($_)] } 0, 1;
    my %records;

    $records{ $_->{importedHash} }++ for map { $_->{apiKeys}->@* } grep { $_->{id} =~ /^\d-old/ } values exported($gateway)->%*;
    is_deeply [values %records], [(1) x 50], 'and to one owner in two imports at once';
    is_deeply [map { $_->status } @answers], [200, 200], 'which both finish';
};

subtest 'an import that stops between two writes' => sub {
    my $own = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new);
    my $row = json_lines({ id => 'halted', apiKeys => [{ key => my $raw = old_key }] });

    # Only the script that stores the key lists the user's fields.
    $own->redis->command(qw(ACL SETUSER default -hkeys));
    is_failure $own->admin(POST => 'import', body => $row), 503, 'fails';
    is_refused $own, [GET => '/', key => $raw], 401, 'and admits nobody';

    $own->redis->command(qw(ACL SETUSER default +hkeys));
    is_deeply [import_file($own, $row)->@{qw(created skipped)}], [0, 1], 'the next finds the owner';
    is $own->get('/', key => $raw)->status, 200, 'and adds the key';
};

done_testing;
