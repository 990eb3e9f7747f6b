# API keys: each route through one gateway, and its effect on another.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use POSIX       qw(strftime);
use Time::HiRes qw(sleep);

my $gateway = Scrubbe::Gateway->new(workers => 2, http => <<'END');
    scrubbe_max_keys 12;
    scrubbe_limit_group global limit=10000 window=15m;
END
my $other = $gateway->sibling;
my $user;

sub call ($method, $route, $json = undef) {
    return $gateway->request($method, "/api/v1/apikey/$route",
        bearer => $user->{accessToken}, $json ? (json => $json) : ());
}

sub create (%field) {
    return call(POST => 'createapikey',
        { name => 'test', scopes => ['incidents:read'], %field });
}

sub listed ()         { return call(GET => 'apikeys')->data }
sub status_of ($key)  { return $other->get('/', key => $key->{key})->status }
sub without_key ($key) { return { %$key{ grep { $_ ne 'key' } keys %$key } } }

sub is_dead ($key, $name) {
    return is_refused $other, [POST => '/', key => $key->{key}], 401, $name;
}

# Of two keys from the same millisecond, neither is the newer.
sub create_later (%field) {
    my $later = precise_time + 0.002;

    wait_until 'the next millisecond', sub { precise_time > $later };
    return create(%field);
}

# A subtest with a user who has no keys yet.
sub scene ($name, $code) {
    $user = $gateway->signed_in_user;
    return subtest $name, $code;
}

scene 'create and list' => sub {
    is_deeply listed(), [], 'none at first';

    my $name     = "CI \"caf\x{e9}\" </script>";
    my $response = create(name => $name, environment => undef, expiresAt => undef);
    my $key      = $response->data;

    is_success $response, 201, 'created';
    is $response->message, 'API key created', 'message';
    is to_json([@$key{qw(name environment scopes isActive expiresAt lastUsedAt)}]),
      to_json([$name, 'DEVELOPMENT', ['incidents:read'], \1, undef, undef]), 'record';
    like $key->{key}, qr/\Ask_test_[[:alnum:]]{38,}\z/, 'raw key';
    is index($key->{key}, $key->{prefix}), 0, 'which begins with the prefix';

    my $live    = create_later(environment => ' production ')->data;
    my $staging = create_later(environment => 'Staging')->data;

    is $live->{environment}, 'PRODUCTION', 'an environment in any case';
    like $live->{key},    qr/\Ask_live_/, 'a production key';
    like $staging->{key}, qr/\Ask_test_/, 'a staging key';

    is_deeply listed(), [map { without_key($_) } $staging, $live, $key],
      'listed newest first, without the raw keys';

    is status_of($key), 200, 'the key works';
    cmp_ok wait_until('its use shows', sub { listed()->[-1]{lastUsedAt} }), 'ge',
      iso_time(time - 90), 'and is marked as used';

    my ($serial, $owner) = unpack 'a12 a16', $key->{id};
    my @field    = ("scrubbe:{$owner}:user", "key:$serial");
    my $long_ago = time - 59;

    $gateway->redis->command(
        HSET => @field,
        $gateway->redis->command(HGET => @field) =~ s/^\d+/${long_ago}000/r);
    status_of($key);
    cmp_ok listed()->[-1]{lastUsedAt}, 'gt', iso_time($long_ago), 'to within a minute';
};

scene 'wrong fields' => sub {
    for my $case (
        [name        => undef],
        [name        => ''],
        [name        => 7],
        [scopes      => undef],
        [scopes      => ['two words']],
        [scopes      => [1]],
        [environment => 'MOON'],
        [expiresAt   => iso_time(time - 60)],
        [expiresAt   => 'tomorrow'],
        [expiresAt   => strftime('%Y-02-30', gmtime time + 800 * 86_400)],
      )
    {
        my $response = create(@$case);
        is_failure $response, 400, to_json($case);
        like $response->message, qr/$case->[0]/, 'is named';
    }

    like create(expiresAt => iso_time(time + 3600) =~ s/Z//r)->message, qr/zone/,
      'a time with no zone says so';

    for my $scope ('billing:read', 'incidents:*', '*') {
        my $response = create(scopes => ['incidents:read', $scope]);
        is_failure $response, 403, "the user lacks $scope";
        like $response->message, qr/\Q$scope/, 'is named';
    }

    is_deeply listed(), [], 'nothing was made';
};

scene 'expiry' => sub {
    my $day = strftime('%Y-%m-%d', gmtime time + 3 * 86_400);

    is create(expiresAt => $day)->data->{expiresAt}, "${day}T00:00:00.000Z", 'a date';
    is create(expiresAt => "${day}T12:00:00+05:30")->data->{expiresAt},
      "${day}T06:30:00.000Z", 'an offset';

    my $end = time + 3;
    my $key = create(expiresAt => iso_time($end))->data;

    is status_of($key), 200, 'good before its time';
    wait_until 'it expires', sub { sleep 0.2; status_of($key) != 200 };
    cmp_ok time, '>=', $end, 'and until then';
    is_dead $key, 'but not after';

    my $rotation = call(POST => "$key->{id}/rotate");

    is_failure $rotation, 409, 'a new value would be as dead';
    like $rotation->message, qr/expired: create a new one/, 'and the answer says so';
};

scene 'rotate' => sub {
    my $old       = create(environment => 'PRODUCTION')->data;
    my $remaining = sub ($key) {
        return $other->get('/', key => $key->{key})->header('RateLimit-Remaining');
    };
    is $remaining->($old), 99, 'the old value works';

    my $response = call(POST => "$old->{id}/rotate");
    my $new      = $response->data;
    my @kept     = qw(id name environment scopes createdAt);

    is_success $response, 200, 'rotated, with no body';
    is_deeply [@$new{@kept}], [@$old{@kept}], 'the same record';
    like $new->{key}, qr/\Ask_live_/, 'in the same environment';
    is_dead $old, 'the old value';
    is $remaining->($new), 98, 'the new value carries on its counter';

    my $newer = call(POST => "$old->{id}/rotate", { graceSeconds => 600 })->data;
    is status_of($_), 200, 'with graceSeconds both work' for $new, $newer;

    my $newest = call(POST => "$old->{id}/rotate", { graceSeconds => 1 })->data;
    wait_until 'the grace ends', sub { sleep 0.2; status_of($newer) == 401 };
    is_dead $new, 'an older value';
    is status_of($newest), 200, 'the newest goes on';

    is_failure call(POST => "$old->{id}/rotate", { graceSeconds => $_ }), 400,
      "graceSeconds $_"
      for -1, 'soon';
};

scene 'revoke' => sub {
    my $old = create()->data;
    my $key = call(POST => "$old->{id}/rotate", { graceSeconds => 600 })->data;

    is status_of($key), 200, 'works before';
    is_success call(POST => "$key->{id}/revoke"), 200, 'revoked';
    is_dead $key, 'the very next request';
    is_dead $old, 'a value in its grace time';

    is_success call(POST => "$key->{id}/revoke/"), 200, 'revoked again';
    is to_json([map { $_->{isActive} } @{ listed() }]), '[false]', 'listed, inactive';

    is_failure call(POST  => "$key->{id}/rotate"),            409, 'no rotating';
    is_failure call(PATCH => $key->{id}, { isActive => \1 }), 409, 'no reviving';
    is_dead $key, 'after those';
};

scene 'rename, suspend and delete' => sub {
    my $key = create()->data;

    is_success call(PUT => $key->{id}, { name => 'renamed' }), 200, 'renamed';
    is status_of($key), 200, 'and still active';

    is_success call(PATCH => $key->{id}, { isActive => \0 }), 200, 'suspended';
    is_dead $key, 'while suspended';
    is listed()->[0]{name}, 'renamed', 'the name stays';

    is_success call(PUT => $key->{id}, { isActive => \1 }), 200, 'reactivated';
    is status_of($key), 200, 'works again';

    is_success call(DELETE => $key->{id}), 200, 'deleted';
    is_dead $key, 'once deleted';
    is_deeply listed(), [], 'and not listed';
    is_failure call(DELETE => $key->{id}), 404, 'nor there to delete';
};

scene 'keys are their owner\'s alone' => sub {
    my $theirs = $gateway->create_key($gateway->signed_in_user);

    is_deeply listed(), [], 'not listed';

    for my $id ($theirs->{id}, 'nonsense') {
        is_failure call(POST   => "$id/$_"),           404, $_ for qw(rotate revoke);
        is_failure call(PATCH  => $id, { name => 'x' }), 404, 'rename';
        is_failure call(DELETE => $id),                  404, 'delete';
    }

    is status_of($theirs), 200, 'their key is unharmed';
    is_failure $gateway->get('/api/v1/apikey/apikeys', key => $theirs->{key}), 401,
      'a key cannot manage keys';
};

scene 'forged keys' => sub {
    my $raw = create()->data->{key};

    for my $at (0, 3, 8, 25, 45, length($raw) - 1) {
        my $changed = $raw;
        substr $changed, $at, 1, substr($raw, $at, 1) eq 'a' ? 'b' : 'a';
        is_dead({ key => $changed }, "character $at changed");
    }

    is_dead({ key => $raw =~ s/test/live/r }, 'another environment');
    is_dead({ key => substr $raw, 0, -1 },    'truncated');
    is_dead({ key => "${raw}a" },             'extended');
};

scene 'the number of keys is capped' => sub {
    my $request = [$gateway, POST => '/api/v1/apikey/createapikey',
        bearer => $user->{accessToken},
        json   => { name => 'many', scopes => ['incidents:read'] }];

    is_deeply count_statuses(burst(($request) x 20)), { 201 => 12, 409 => 8 },
      'exactly, in a race';

    call(DELETE => listed()->[0]{id});
    is_success create(), 201, 'deleting one makes room';
};

done_testing;
