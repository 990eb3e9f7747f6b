# Going through all users: export, its way back in, and the pages of GET users.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Transfer qw(exported import_file json_lines many_users);

use JSON::PP   ();
use List::Util qw(max);

# The source is one server, so on a Cluster the users change topology too.
my $source = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new);
my $target = Scrubbe::Gateway->new(redis_options => 'prefix=other:');

sub key_status ($gateway, $key) {
    return $gateway->get('/', key => $key, from => fresh_address())->status;
}

# Calls $between after each page. Returns the pages, as lists of ids.
sub pages ($gateway, $limit, $between = sub { }) {
    my ($cursor, @pages) = ('');

    while (defined $cursor) {
        my $page = $gateway->admin(GET => "users?limit=$limit&cursor=$cursor")->data;
        push @pages, [map { $_->{id} } $page->{items}->@*];
        $cursor = $page->{nextCursor};
        $between->();
    }

    return @pages;
}

sub numeric_ids (@pages) {
    return [sort { $a <=> $b } grep { /^\d+$/ } map { @$_ } @pages];
}

subtest 'an export, imported elsewhere' => sub {
    is_deeply exported($source), {}, 'is empty at first';

    my $user     = $source->signed_in_user(id => 'a/b "c"', firstName => "Zo\x{eb}");
    my $disabled = $source->create_user(isActive => JSON::PP::false);
    my %key      = map { $_ => $source->create_key($user, name => $_) }
      qw(revoked suspended rotated);
    my $change = sub ($method, $path, %json) {
        $source->request($method, "/api/v1/apikey/$path",
            bearer => $user->{accessToken}, json => \%json)->data;
    };

    $key{live} = $source->create_key($user,
        environment => 'PRODUCTION', expiresAt => iso_time(time + 3600));
    $change->(POST  => "$key{revoked}{id}/revoke");
    $change->(PATCH => $key{suspended}{id}, isActive => JSON::PP::false);
    $key{successor} = $change->(POST => "$key{rotated}{id}/rotate", graceSeconds => 3600);
    key_status($source, $key{live}{key});

    my $response = $source->admin(GET => 'export');
    is $response->header('Content-Type'),  'application/x-ndjson', 'is JSON Lines';
    is $response->header('Cache-Control'), 'no-store',             'that no cache keeps';
    is index($response->body, $_), -1, 'holds no secret' for $user->{password}, $key{live}{key};

    is import_file($target, $response->body)->{created}, 2, 'creates the users';
    is_deeply exported($target), exported($source), 'with every field';
    ok $target->login($user), 'passwords work';
    is $target->auth(login => $disabled)->status, 401, 'but not those of disabled users';
    is_deeply { map { $_ => key_status($target, $key{$_}{key}) } keys %key },
      { live => 200, rotated => 200, successor => 200, revoked => 401, suspended => 401 },
      'keys are as they were';

    my $row = { exported($source)->{ $user->{id} }->%*, id => 'x', email => 'x@example.com' };
    like import_file($target, json_lines($row))->{failed}[0]{message}, qr/this user's id/,
      'keys cannot move to another user';
    is_failure $target->admin(GET => 'users/x'), 404, 'who is not created without them';
};

# As the first release wrote it, but indented. It is never to be changed.
subtest 'format 1 stays readable' => sub {
    my $key  = 'sk_test_SWJwkIHwV9PLvi3AhCpouFr2mLujAs9A6SIu9w7sg5UcJPWzSIOTOFEh5vG6dTXRGXH';
    my $file = <<~'END';
        {
          "id": "42",
          "email": "engineer@example.com",
          "firstName": "Test",
          "lastName": "User",
          "roles": [
            "ENGINEER"
          ],
          "isActive": true,
          "emailVerified": true,
          "createdAt": "2026-12-21T12:23:16.148Z",
          "passwordHash": "$argon2id$v=19$m=19456,t=2,p=1$EBlvlaPX+86E8JB9cbz6sA$SXOY8D1UHCJ/c6q5WGcUrdIXYU6MIeXHhKcsJ5K6gB0",
          "apiKeys": [
            {
              "id": "SWJwkIHwV9PLvi3AhCpouFr2mLuj",
              "name": "test",
              "environment": "DEVELOPMENT",
              "scopes": [
                "incidents:read"
              ],
              "state": "active",
              "hash": "_PLDMTsGhZ91TMbFVIgympMrNlLEskTyoPMvDCbLPac",
              "oldHash": null,
              "oldHashUntil": null,
              "expiresAt": null,
              "lastUsedAt": "2026-12-21T12:23:16.601Z",
              "createdAt": "2026-12-21T12:23:16.597Z"
            }
          ],
          "scrubbeFormat": 1
        }
        END
    my $row = from_json($file);

    $target->redis->flush;
    import_file($target, $file);

    is_deeply { exported($target)->{ $row->{id} }->%{ keys %$row } }, $row, 'field by field';
    ok $target->login({ %$row, password => 'format one password' }), 'with its password';
    is key_status($target, $key), 200, 'and its key';
};

subtest 'an unverified registration' => sub {
    $source->redis->flush;
    $source->create_user(email => 'pending@example.com');
    $source->redis->command(HSET => $source->redis->all_keys('*:user'), verified => 0);

    is_deeply exported($source), {}, 'is not exported';
    like import_file($source, '{"email": "pending@example.com"}')->{failed}[0]{message},
      qr/not verified/, 'nor taken for an imported user';
};

subtest 'pages' => sub {
    $target->redis->flush;
    is_deeply [pages($target, 5)], [[]], 'of no users';
    import_file($target, many_users(300));

    for my $limit (1, 7, 300, 5000) {
        my @pages = pages($target, $limit);

        is_deeply numeric_ids(@pages), [1 .. 300], "of $limit have each user once";
        is max(map { scalar @$_ } @pages), $limit > 300 ? 300 : $limit, 'and are no longer';
        ok $pages[-1]->@*, 'the last is not empty';
    }

    is scalar $target->admin(GET => 'users')->data->{items}->@*, 100, 'have 100 by default';

    my $added = 0;
    my $grow  = sub {
        return if $added >= 2000;
        import_file($target,
            json_lines map { { email => 'late' . $added++ . '@example.com' } } 1 .. 200);
    };

    is_deeply numeric_ids(pages($target, 20, $grow)), [1 .. 300], 'lose nobody as others arrive';
    is keys exported($target)->%*, 300 + $added, 'and export finds them all';
};

subtest 'a restart between pages' => sub {
    $source->redis->flush;
    import_file($source, many_users(300));

    my $turns   = 0;
    my $restart = sub {
        return if ++$turns != 3;
        $source->redis->restart;
        wait_until 'Redis is back', sub { $source->admin(GET => 'users/1')->status == 200 };
    };
    my %seen = map { $_ => 1 } numeric_ids(pages($source, 50, $restart))->@*;

    is keys %seen, 300, 'loses nobody';
};

done_testing;
