# Keys of other systems, which an admin imports with "key" or "sha256".
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Digest::SHA  qw(sha256 sha256_hex);
use Encode       qw(encode);
use MIME::Base64 qw(encode_base64 encode_base64url);

use Scrubbe::Accounts qw(admin_creates_key key_path service_account);
use Scrubbe::Transfer qw(exported import_file json_lines);

my $gateway = Scrubbe::Gateway->new(http => <<'END');
    scrubbe_audit_log audit.log;
    scrubbe_max_keys 20;
    scrubbe_limit_group global limit=10000 window=1m;
END

my $redis = $gateway->redis;

sub account (%field)        { return service_account($gateway, %field) }
sub give    ($owner, @more) { return admin_creates_key($gateway, $owner, @more) }
sub old_key ()              { return 'old-' . random_text(24) }
sub keys_of ($owner)        { return $gateway->admin(GET => "users/$owner->{id}/apikeys")->data }

sub works ($raw, $owner, $name, $at = $gateway) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my $status = $at->get('/', key => $raw)->status;
    return is $status == 200 ? $at->upstream->last_request->header('X-Scrubbe-User-Id') : $status, $owner->{id}, $name;
}

sub fails ($raw, $name, $at = $gateway) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is_refused $at, [GET => '/', key => $raw], 401, $name;
}

subtest 'any shape' => sub {
    my $owner = account;

    for my $raw ('7', 'with a space:and/+=%', "cl\x{e9}", 'x' x 4096, 'sk_live_' . random_text(24),
        'sk_live_' . random_text(67))
    {
        my $name = 'of ' . length($raw) . ' characters';

        fails encode('UTF-8', $raw), "an unknown key $name";
        is_success give($owner, key => $raw), 201, 'is imported';
        works encode('UTF-8', $raw), $owner, 'and works at once';
    }

    for my $spell (\&sha256_hex, sub ($raw) { uc sha256_hex($raw) . "\n" },
        sub ($raw) { encode_base64(sha256($raw)) }, sub ($raw) { encode_base64url(sha256($raw)) })
    {
        my $raw = old_key;

        give($owner, sha256 => $spell->($raw));
        works $raw, $owner, 'by its SHA-256';
        fails sha256_hex($raw), 'which is no key';
    }

    my $raw = old_key;
    give($owner, key => " $raw\r\n", sha256 => sha256_hex($raw));
    works $raw, $owner, 'by both, and without the spaces around it';
    fails uc $raw, 'but not in another letter case';
};

subtest 'what is refused' => sub {
    my $owner = $gateway->signed_in_user;
    my $raw   = old_key;

    is_failure give($owner, key    => $_), 400, 'a bad key'  for '', ' ', "a\nb", 'x' x 4097, 7, [];
    is_failure give($owner, sha256 => $_), 400, 'a bad hash' for '', 'abc', 'f' x 40, 'g' x 64, sha256_hex('');
    is_failure give($owner, key => $raw, sha256 => sha256_hex('other')), 400, 'the hash of another key';
    is_failure give($owner, key => $raw, scopes => ['*']),               403, 'a scope that the owner lacks';
    is_deeply keys_of($owner), [], 'none of which leaves a key';

    isnt $gateway->create_key($owner, key => $raw)->{key}, $raw, 'a user cannot choose a key';
    fails $raw, 'and that one stays unknown';

    give($owner) for 2 .. 20;
    is_failure give($owner, key => $raw), 409, 'one key too many';
    is_success give(account, key => $raw), 201, 'is free for another account';
};

subtest 'its record' => sub {
    my ($owner, $raw) = ($gateway->create_user, old_key);
    my $key = give($owner, key => $raw, environment => 'PRODUCTION')->data;

    is_deeply keys_of($owner), [$key], 'is listed';
    is $key->{prefix}, '', 'with nothing of its value';

    my $response = $gateway->get('/', key => $raw);
    is $gateway->upstream->last_request->header('X-Scrubbe-Key-Id'), $key->{id}, 'the upstream gets its id';
    is $response->header('RateLimit-Remaining'),                     99,         'it is limited';
    is $gateway->admin(GET => "limits/api_key/$key->{id}")->data->{count}, 1, 'by that id';

    $gateway->stop;
    $gateway->start;
    works $raw, $owner, 'it outlasts nginx';

    my $token = $gateway->login($owner)->{accessToken};
    my $own   = "/api/v1/apikey/$key->{id}";

    $gateway->request(PATCH => $own, bearer => $token, json => { isActive => JSON::PP::false });
    fails $raw, 'its owner suspends it';
    $gateway->request(PATCH => $own, bearer => $token, json => { isActive => JSON::PP::true });
    works $raw, $owner, 'and reactivates it';

    $gateway->admin(PATCH => "users/$owner->{id}", json => { isActive => JSON::PP::false });
    fails $raw, 'it stops with its owner';

    my $audit = read_file($gateway->dir . '/audit.log');
    like $audit, qr/"key.imported".*"$key->{id}"/, 'the audit log has the import';
    is index($audit . $gateway->logs . $redis->files, $raw), -1, 'no log has the key, and nor has Redis';
};

subtest 'one owner' => sub {
    my ($owner, $other, $raw) = (account, account, old_key);
    my $key = give($owner, key => $raw)->data;

    for my $again ([key => $raw, name => 'changed'], [sha256 => sha256_hex($raw)]) {
        my $response = give($owner, @$again);

        is_success $response, 200, "again by $again->[0]";
        is_deeply [$response->data, keys_of($owner)], [$key, [$key]], 'changes nothing';
        is_failure give($other, @$again), 409, 'and is refused to another account';
    }

    works $raw, $owner, 'it is still the first owner';

    $gateway->admin(DELETE => key_path($owner, $key));
    is_success give($other, key => $raw), 201, 'a key that was only deleted can move';
    works $raw, $other, 'though the worker remembers its old id';

    $gateway->admin(DELETE => "users/$other->{id}");
    fails $raw, 'it goes with its owner';
    is_success give($owner, key => $raw), 201, 'and is then free too';
};

subtest 'simultaneous imports' => sub {
    my @gateways = ($gateway, $gateway->sibling);

    for my $owners ([map { account } 1 .. 6], [(account) x 6]) {
        my $raw = old_key;
        my @requests = map {
            [$gateways[$_ % 2], POST => "/api/v1/admin/users/$owners->[$_]{id}/apikeys",
                key => $gateway->admin_key, json => { name => 'test', scopes => ['incidents:read'], key => $raw }]
        } 0 .. $#$owners;

        my $statuses = count_statuses(burst @requests);
        my %owner_of = map { keys_of($_)->@* ? ($_->{id} => $_) : () } @$owners;

        is $statuses->{201}, 1, 'one of them creates the key';
        is scalar(map { keys_of($_)->@* } values %owner_of), 1, 'there is one record';
        works $raw, (values %owner_of)[0], 'which works', $_ for @gateways;
    }
};

for my $action (qw(revoke rotate)) {
    subtest "no way back after $action" => sub {
        my ($owner, $raw) = (account, old_key);
        my $key = give($owner, key => $raw)->data;

        works $raw, $owner, 'a key';
        $gateway->admin(POST => key_path($owner, $key) . "/$action");
        fails $raw, 'stops at once';

        like give($owner, key => $raw)->json->{message}, qr/stays so/, 'a second import says so';
        fails $raw, 'and does not bring it back';

        $gateway->admin(DELETE => key_path($owner, $key));
        is_failure give($_, key => $raw), 409, 'nor does one after the key is deleted' for $owner, account;

        $gateway->admin(DELETE => "users/$owner->{id}");
        is_failure give($_, key => $raw), 409, 'or its owner' for account(%$owner{id}), account;
        fails $raw, 'it stays refused';
    };
}

subtest 'rotation into one of ours' => sub {
    my ($owner, $raw) = (account, old_key);
    my $key     = give($owner, key => $raw)->data;
    my $rotated = $gateway->admin(POST => key_path($owner, $key) . '/rotate', json => { graceSeconds => 2 })->data;

    works $_, $owner, 'both work in the grace time' for $raw, $rotated->{key};
    is $rotated->{prefix}, substr($rotated->{key}, 0, 16), 'it has a prefix now';

    wait_until 'the grace time ends', sub { $gateway->get('/', key => $raw)->status == 401 };
    works $rotated->{key}, $owner, 'and then only ours';
};

subtest 'keys of our own form' => sub {
    my ($owner, $other) = (account, account);
    my $elsewhere = Scrubbe::Gateway->new;

    for my $id ('unknown-here', $other->{id}) {
        my $foreign = admin_creates_key($elsewhere, service_account($elsewhere, id => $id))->data;

        fails $foreign->{key}, "another installation's";
        is_success give($owner, %$foreign{key}), $_, 'is imported' for 201, 200;
        works $foreign->{key}, $owner, 'and works as its new owner' for 1, 2;
    }

    my $ours = give($owner)->data;

    is give($owner, %$ours{key})->data->{id}, $ours->{id}, "this installation's is known";
    is_failure give($other, %$ours{key}), 409, 'and has its owner';

    $gateway->admin(POST => key_path($owner, $ours) . '/rotate');
    is_failure give($other, %$ours{key}), 409, 'its old value is not imported';

    give($other, sha256 => sha256_hex($ours->{key}));
    fails $ours->{key}, 'and does not come back by its hash';
};

subtest 'a crash between the two writes' => sub {
    $redis->flush;

    my ($owner, $other, $raw) = (account, account, old_key);
    my $key     = give($owner, key => $raw)->data;
    my ($entry) = $redis->all_keys('*:key');
    my $claim   = $redis->command(GET => $entry);

    $redis->command(DEL => $entry);
    fails $raw, 'a key whose entry Redis has lost';
    is give($owner, key => $raw)->data->{id}, $key->{id}, 'is imported again';
    works $raw, $owner, 'and so repaired';

    for my $next ($owner, $other) {
        $gateway->admin(DELETE => key_path($owner, keys_of($owner)->[0]));
        wait_until 'its entry is released', sub { !$redis->command(EXISTS => $entry) };

        $redis->command(SET => $entry, $claim);
        fails $raw, 'a claim alone admits nobody';
        is_success give($next, key => $raw), 201, 'and is taken over';
        works $raw, $next, 'by whoever imports the key next';
    }

    is scalar $redis->all_keys('*:fence:' . substr $claim, -12), 1, 'the old claim is fenced off';

    $gateway->admin(DELETE => "users/$other->{id}");
    ok wait_until('the index is empty', sub { !$redis->all_keys('*:key') }), 'a deleted user leaves no entry';
};

subtest 'export and import' => sub {
    $redis->flush;

    my ($person, $service) = ($gateway->create_user, account);
    my %raw = map { $_ => old_key } qw(active revoked rotated persons);
    my %key = map { $_ => give($service, key => $raw{$_})->data } qw(active revoked rotated);

    give($person, key => $raw{persons});
    $gateway->admin(POST => key_path($service, $key{revoked}) . '/revoke');
    my $ours = $gateway->admin(POST => key_path($service, $key{rotated}) . '/rotate', json => { graceSeconds => 600 })->data;

    my $rows   = exported($gateway);
    my $file   = json_lines(values %$rows);
    my $target = Scrubbe::Gateway->new;

    is $rows->{ $person->{id} }{scrubbeFormat}, 2, 'a row with an imported key has the newer format';
    is import_file($target, $file)->{created}, 2, 'the rows are imported';
    is import_file($target, $file)->{skipped}, 2, 'once';
    is_deeply exported($target), $rows, 'and whole';

    works $_, $service, 'the keys work', $target for @raw{qw(active rotated)}, $ours->{key};
    works $raw{persons}, $person, "a person's too", $target;
    fails $raw{revoked}, 'but not the revoked one', $target;

    $target->admin(DELETE => "users/$service->{id}");
    is_failure admin_creates_key($target, $person, key => $raw{$_}), 409, "the $_ one stays retired"
      for qw(revoked rotated);
    is import_file($target, $file)->{created}, 1, 'a deleted account is restored';
    works $raw{active}, $service, 'with its key', $target;

    $target->admin(POST   => key_path($service, $key{active}) . '/revoke');
    $target->admin(DELETE => "users/$service->{id}");
    like import_file($target, $file)->{failed}[0]{message}, qr/revoked or rotated/, 'but not by an older export';
    fails $raw{active}, 'whose key stays refused', $target;

    my $row = $rows->{ $person->{id} };
    $gateway->admin(DELETE => "users/$person->{id}");

    like import_file($gateway, json_lines({ %$row, apiKeys => [($row->{apiKeys}[0]) x 2] }))->{failed}[0]{message},
      qr/one imported key twice/, 'a row has a key once';

    my $heir = account;
    give($heir, key => $raw{persons});
    like import_file($gateway, json_lines($row))->{failed}[0]{message}, qr/another account/,
      'and fails if that has a new owner';

    my $heirs = exported($gateway)->{ $heir->{id} };
    $target->redis->flush;
    is import_file($target, json_lines($heirs, $row))->{failed}[0]{line}, 2, 'of two rows with one key, the first wins';
};

subtest 'the most keys in one row' => sub {
    my $roomy = $gateway->sibling(http => 'scrubbe_max_keys 1000;');
    my $owner = account;
    my @raw   = map { old_key } 1 .. 1000;
    my %new   = (name => 'test', scopes => ['incidents:read']);

    burst map { [$roomy, POST => "/api/v1/admin/users/$owner->{id}/apikeys", key => $roomy->admin_key, json => { %new, key => $_ }] } @raw;

    my $row = exported($gateway)->{ $owner->{id} };

    is scalar $row->{apiKeys}->@*, 1000, 'are exported';
    $gateway->admin(DELETE => "users/$owner->{id}");
    is import_file($gateway, json_lines($row))->{created}, 1, 'and imported at once after a deletion';
    works $_, $owner, 'and work' for @raw[0, 500, -1];
};

subtest 'a Redis that fails' => sub {
    my $own   = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new);
    my $owner = service_account($own);
    my $raw   = old_key;

    $own->redis->command(qw(ACL SETUSER default -hset));
    is_failure admin_creates_key($own, $owner, key => $raw), 503, 'at the second write';
    is scalar $own->redis->all_keys('*:key'), 1, 'has taken the first';
    fails $raw, 'which admits nobody', $own;

    $own->redis->command(qw(ACL SETUSER default +hset));
    my $key = admin_creates_key($own, $owner, key => $raw)->data;
    works $raw, $owner, 'a second try succeeds', $own;

    $own->redis->command(qw(CONFIG SET maxmemory 1));
    is_success $own->admin(POST   => key_path($owner, $key) . '/revoke'), 200, 'a full one still revokes';
    is_success $own->admin(DELETE => key_path($owner, $key)),             200, 'and deletes';

    $own->redis->command(qw(CONFIG SET maxmemory 0));
    is_failure admin_creates_key($own, $owner, key => $raw), 409, 'and remembers';
};

subtest 'redirects and subrequests' => sub {
    my $other = $gateway->sibling(locations => <<'END');
        location /redirect { try_files /none /target; }
        location /mirrored { mirror /target; proxy_pass http://app; }
END

    for my $path (qw(/redirect /mirrored)) {
        my ($owner, $raw) = (account, random_text(10));

        is_refused $other, [GET => $path, key => $raw], 401, "an unknown key at $path";
        my $key = give($owner, key => $raw)->data;

        is $other->get($path, key => $raw)->status, 200, 'an imported one passes';
        wait_until 'the upstream has /target', sub { grep { $_->raw =~ m{\AGET /target} } $other->upstream->take };
        is $gateway->admin(GET => "limits/api_key/$key->{id}")->data->{count}, 1, 'and counts once';
    }
};

subtest 'round trips' => sub {
    plan skip_all => 'a Cluster has a count on each node' if $ENV{SCRUBBE_CLUSTER};

    my $owner   = account;
    my $scripts = sub ($raw) {
        $redis->command(qw(CONFIG RESETSTAT));
        $gateway->get('/', key => $raw)->status == 200 or return 'refused';
        return ($redis->command(qw(INFO commandstats)) =~ /evalsha:calls=(\d+)/)[0];
    };

    for my $raw (old_key, 'short') {
        give($owner, key => $raw);
        is_deeply [map { $scripts->($raw) } 1 .. 3], [2, 1, 1], 'an imported key costs one more, once';
    }

    is $scripts->(give($owner)->data->{key}), 1, 'one of ours costs one';
};

subtest 'without Redis' => sub {
    my $raw = old_key;

    give(account, key => $raw);
    $gateway->get('/', key => $raw);
    $redis->stop;

    is_refused $gateway, [GET => '/', key => $_], 503, 'no key is decided' for $raw, old_key, 'short';
    fails $_, 'but for one that cannot have been imported' for '', 'x' x 4097;
};

done_testing;
