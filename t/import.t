# Import: hashes, the forms that files come in, bad rows and duplicates.
# Also runs on a Cluster.

use v5.36;
use utf8;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Transfer qw(exported import_file json_lines many_users);

use Crypt::Argon2 qw(argon2i_pass argon2id_pass);
use Crypt::Bcrypt qw(bcrypt);
use Encode        qw(encode);
use JSON::PP      ();

my $SALT = '0123456789abcdef';

my $gateway = Scrubbe::Gateway->new;
my $redis   = $gateway->redis;

sub report ($created, $skipped = 0, @ignored) {
    return { created => $created, skipped => $skipped, failed => [], ignoredFields => \@ignored };
}

sub failures ($report) {
    return { map { $_->{line} => $_->{message} } $report->{failed}->@* };
}

sub login_status ($email, $password) {
    return $gateway->auth(login => { email => $email, password => $password })->status;
}

sub sha_crypt ($bits, $password) {
    my ($status, $hash) = Scrubbe::Process->run(['openssl', 'passwd', "-$bits", $password]);
    return $hash =~ s/\n//r;
}

subtest 'hashes made elsewhere' => sub {
    my $password = 'pässword';
    my $bytes    = encode('UTF-8', $password);
    my %hash     = (
        (map { $_ => bcrypt($bytes, $_, 4, $SALT) } qw(2a 2b 2y)),
        argon2i  => argon2i_pass($bytes, $SALT, 1, '64k', 1, 32),
        argon2id => argon2id_pass($bytes, $SALT, 1, '64k', 2, 16),
        sha256   => sha_crypt(5, $bytes),
        sha512   => sha_crypt(6, $bytes),
    );
    my $file = json_lines
      map { { id => $_, email => "$_\@example.com", passwordHash => $hash{$_} } } keys %hash;

    is_deeply import_file($gateway, $file), report(7), 'are imported';

    for my $kind (sort keys %hash) {
        is login_status("$kind\@example.com", 'password'), 401, "$kind: a wrong password";
        is exported($gateway)->{$kind}{passwordHash}, $hash{$kind}, 'leaves the hash';
        is login_status("$kind\@example.com", $password), 200, 'the right one';

        my $new = exported($gateway)->{$kind}{passwordHash};
        ok $new =~ /^\$argon2id\$/ && $new ne $hash{$kind}, 'replaces it';
        ok Crypt::Argon2::argon2id_verify($new, $bytes), 'by one that others verify';
    }

    my $before = exported($gateway);
    is_deeply import_file($gateway, $file), report(0, 7), 'a second import skips all';
    is_deeply exported($gateway),           $before,      'and changes nothing';
};

subtest 'passwords over 72 bytes' => sub {
    my $start = 'x' x 72;

    import_file $gateway,
      json_lines(
        { email => 'long-b@example.com', passwordHash => bcrypt("$start-right", '2b', 4, $SALT) },
        { email => 'long-s@example.com', passwordHash => sha_crypt(6, "$start-right") }
      );

    is login_status('long-b@example.com', "$start-typo"), 200, 'bcrypt cannot see a late typo';
    is login_status('long-b@example.com', "$start-right"), 200,
      'which does not become the password';

    my ($user) = grep { $_->{email} eq 'long-b@example.com' } values %{ exported($gateway) };
    like $user->{passwordHash}, qr/^\$argon2id\$/, 'although the hash was replaced';

    is login_status('long-s@example.com', "$start-right"), 200, 'SHA-crypt takes it whole';
    is login_status('long-s@example.com', "$start-typo"),  401, 'so does its successor';
    is login_status('long-s@example.com', "$start-right"), 200, 'which works';
};

subtest 'a user with no password' => sub {
    my $response = $gateway->admin(POST => 'import',
        body => json_lines({ id => 'sso', email => 'sso@example.com', passwordHash => undef }));

    like $response->json->{message}, qr/1 of those created have no password/, 'is pointed out';
    is login_status('sso@example.com', 'anything'), 401, 'cannot log in';

    $gateway->admin(PATCH => 'users/sso', json => { password => 'now there is one' });
    is login_status('sso@example.com', 'now there is one'), 200, 'until one is set';
};

subtest 'files as they are saved' => sub {
    my @rows = map { { id => $_, email => "$_\@example.com", firstName => "Zoë \x{1F642}" } } 1, 2;
    my $json  = JSON::PP->new->canonical;
    my $lines = join '', map { $json->encode($_) . "\n" } @rows;
    my $array = $json->pretty->encode(\@rows);

    my %file = (
        'JSON Lines'           => encode('UTF-8',    $lines),
        'an indented array'    => encode('UTF-8',    $array),
        'a byte-order mark'    => encode('UTF-8',    "\x{FEFF}$array"),
        'CRLF and blank lines' => encode('UTF-8',    "\n$lines" =~ s/\n/\r\n\r\n/gr),
        'UTF-16LE'             => encode('UTF-16LE', "\x{FEFF}$lines" =~ s/\n/\r\n/gr),
        'UTF-16BE'             => encode('UTF-16BE', "\x{FEFF}$array"),
    );

    for my $form (sort keys %file) {
        $redis->flush;
        is_deeply import_file($gateway, $file{$form}, chunked => 1), report(2), $form;
        is exported($gateway)->{2}{firstName}, $rows[1]{firstName}, 'keeps its text';
    }

    like $gateway->admin(POST => 'import', body => $_)->json->{message}, qr/no rows/,
      "nothing in '$_'" for '', '[]';
};

subtest 'columns as databases write them' => sub {
    my $hash = bcrypt('password', '2b', 4, $SALT);
    my $time = '2020-02-03T04:05:06.000Z';
    my @cases = (
        [{ first_name => 'A', LastName => 'B' }, { firstName => 'A', lastName => 'B' }],
        [{ first_name => undef, roles => undef }, { firstName => '', roles => [] }],
        [{ user_id => 'other', plan => { free => 1 } }, {}],
        (map { [{ $_ => "$hash  " }, { passwordHash => $hash }] }
              qw(password_hash passwordhash encrypted_password password)),
        [{ role  => 'ADMIN' }, { roles => ['ADMIN'] }],
        [{ roles => '' },      { roles => [] }],
        (map { [{ roles => $_ }, { roles => [qw(A B)] }] } 'A, B', '{A,B}', '["A","B"]'),
        (map { [{ is_active => $_ }, { isActive => JSON::PP::false }] } 0, 'f', 'FALSE'),
        [{ active         => 1 },               { isActive      => JSON::PP::true }],
        [{ email_verified => JSON::PP::false }, { emailVerified => JSON::PP::false }],
        (map { [{ created_at => $_ }, { createdAt => $time }] }
              '2020-02-03 05:05:06+01', '2020-02-03T04:05:06', 1_580_702_706, 1_580_702_706_000),
    );

    $redis->flush;
    is_deeply import_file($gateway,
        json_lines map { { id => 0 + $_, email => " U$_\@Example.com", $cases[$_][0]->%* } }
          keys @cases),
      report(scalar @cases, 0, qw(plan user_id)), 'are all taken';

    my $users = exported($gateway);

    for my $i (keys @cases) {
        my %expected = (email => "u$i\@example.com", $cases[$i][1]->%*);
        is_deeply { $users->{$i}->%{ keys %expected } }, \%expected, to_json($cases[$i][0]);
    }

    my $response = $gateway->admin(POST => 'import',
        body => '{"id": 700.0, "email": "frame@example.com", "role": "viewer"}');

    ok exported($gateway)->{700}, 'a whole id with a decimal point';
    like $response->json->{message}, qr/1 have a role that no scrubbe_role/,
      'a role in the wrong case is pointed out';
};

subtest 'bad rows' => sub {
    my $with = sub (%field) { to_json({ email => 'bad@example.com', %field }) };
    my $bcrypt = bcrypt('password', '2b', 4, $SALT);
    my @cases  = (
        ['{"email": "cut@example.com',           qr/cut short/],
        ['{"email": "comma@example.com",}',      qr/trailing comma/],
        ['plain text',                           qr/not a JSON object/],
        [qq({"email": "caf\xe9\@example.com"}),  qr/not UTF-8/],
        [sprintf('{%*s}', 12 * 2**20, ''),          qr/longer than 12582912 bytes/],
        ['{"id": 1}',                            qr/^email is required$/],
        ['{"users": [{"email": "a@b.example"}]}', qr/object around the users/],
        [$with->(id => 1.5),                     qr/^id must be/],
        [$with->(firstName => "a\r\nb"),         qr/^firstName .* control/],
        [$with->(isActive => 'maybe'),           qr/^isActive must be/],
        [$with->(createdAt => '01/02/2024'),     qr/^createdAt must be/],
        [$with->(last_name => 'A', lastName => 'B'), qr/^lastName .* disagree/],
        [$with->(password => 'in the clear'),        qr/^password must be a bcrypt/],
        [$with->(passwordHash => substr $bcrypt, 0, 50),    qr/damaged or incomplete bcrypt/],
        [$with->(passwordHash => $bcrypt =~ s/\$04/\$31/r), qr/bcrypt cost/],
        [$with->(scrubbeFormat => 3),                       qr/upgrade/],
        [$with->(apiKeys => [{ id => 'x' }]),               qr/^apiKeys\[0\]: id must/],
    );

    $redis->flush;

    my $report = import_file($gateway,
        join '', map { qq($cases[$_][0]\n{"email": "good$_\@example.com"}\n) } keys @cases);

    is $report->{created},           @cases, 'do not stop the rest';
    is scalar $report->{failed}->@*, @cases, 'are reported';
    like failures($report)->{ 2 * $_ + 1 }, $cases[$_][1], 'line ' . (2 * $_ + 1) for keys @cases;
    unlike to_json($report) . $gateway->logs, qr/in the clear/, 'and not quoted';

    $report = import_file($gateway, "{}\n" x 1500);
    is scalar $report->{failed}->@*, 1000, 'the list is bounded';
    is $report->{failedOmitted},     500,  'and says so';
};

subtest 'other files' => sub {
    for (["id,email\n1,a\@example.com\n", qr/CSV/], ["\x1f\x8b\x08", qr/gzip/]) {
        my $response = $gateway->admin(POST => 'import', body => $_->[0]);
        is_failure $response, 400, 'are refused';
        like $response->json->{message}, $_->[1], 'by name';
    }

    is_failure $gateway->admin(POST => 'import', headers => ['Content-Length' => 2**32 + 1]),
      413, 'a file over the limit';

    my $engineer = $gateway->signed_in_user;
    is_failure $gateway->request(@$_, bearer => $engineer->{accessToken}), 403, "@$_ is for admins"
      for [POST => '/api/v1/admin/import'], [GET => '/api/v1/admin/export'];
};

subtest 'duplicates' => sub {
    my @rows = (
        { id => 'a', email => 'a@example.com', firstName => 'first' },
        { id => 'a', email => 'A@example.com', firstName => 'second' },
        { id => 'b', email => 'a@example.com' },
        { id => 'a', email => 'b@example.com' },
        { id => 'b', email => 'b@example.com' },
        { email => 'b@example.com' },
    );

    for my $before (0, 253) {
        $redis->flush;

        my $report = import_file($gateway, many_users($before) . json_lines @rows);

        is_deeply [@$report{qw(created skipped)}], [$before + 2, 2], "after $before rows";
        is_deeply failures($report),
          {
            $before + 3 => 'email belongs to a user with another id',
            $before + 4 => 'id belongs to a user with another email',
          },
          'conflicts are reported';
        is exported($gateway)->{a}{firstName}, 'first', 'the earlier row wins';
    }
};

done_testing;
