# The scrubbe command: users, keys, counters, an import's summary, and errors.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Command  qw(command_environment import_text on_terminal scrubbe);
use Scrubbe::Transfer qw(exported import_file json_lines many_users);

my $gateway = Scrubbe::Gateway->new;

sub run (@arguments) { return scrubbe($gateway, @arguments) }

sub data_of (@arguments) {
    my $result = run(@arguments, '--json');

    $result->{status} == 0 or diag "@arguments: $result->{err}";
    return $result->{json};
}

sub login_status ($email, $password) {
    return $gateway->auth(login => { email => $email, password => $password })->status;
}

sub fails ($result, $status, $pattern) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return like "$result->{status} $result->{err}", qr/\A$status scrubbe.*$pattern.*\n\z/, "one line: $pattern";
}

subtest 'user' => sub {
    my $email = 'a+b@example.com';
    my $user  = data_of(qw(user add), $email, qw(--role ADMIN --role VIEWER --first-name First), \" a password\r\n");

    is_deeply $user, $gateway->admin(GET => "users/$user->{id}")->data, "add prints the answer's data";
    is login_status($email, ' a password'), 200, 'and takes the password from standard input';
    like run(qw(user show), $_)->{out}, qr/^Roles +ADMIN VIEWER\nState +active$/m, "show by $_" for uc $email, $user->{id};

    is_deeply [data_of(qw(user set), $email, qw(--role ENGINEER --last-name Last --password), \'another one')->@{qw(roles firstName lastName)}],
      [['ENGINEER'], 'First', 'Last'], 'set changes what it names';
    is_deeply data_of(qw(user set --no-roles), $email)->{roles}, [], 'or takes the roles away';

    my $token = $gateway->login({ email => $email, password => 'another one' })->{accessToken};
    run(qw(user logout), $email);
    is_refused $gateway, [GET => '/', bearer => $token], 401, 'logout';

    run(qw(user disable), $email);
    is login_status($email, 'another one'), 401, 'disable';
    run(qw(user enable), $email);
    is login_status($email, 'another one'), 200, 'enable';

    like run(qw(user add --service x --role admin))->{err}, qr/warning: no scrubbe_role declares admin.*ADMIN/, 'a mistyped role';
    fails run(qw(user add), $email, \'a password'), 1, qr/already exists/;
    fails run(qw(user add b@example.com)),           1, qr/no password/;
    fails run(qw(user set --name N), $email),        1, qr/--first-name/;
    fails run(qw(user set), $email),                 2, qr/say what to change/;

    is run(qw(user delete), $email)->{status}, 0, 'delete';
    fails run(qw(user show), $email), 1, qr/no account.*user list/;

    import_file($gateway, json_lines({ id => 'new', email => 'new@example.com', emailVerified => \0 }));
    ok data_of(qw(user set new --verified))->{emailVerified}, '--verified';

    for my $id ('..', '-', 'a/../b?c#d e+%2F', 'id@example.com') {
        data_of(qw(user add --service S), "--id=$id");
        is data_of(qw(user show), $id)->{id}, $id, "the id $id";
    }
};

subtest 'user list' => sub {
    $gateway->redis->flush;
    import_file($gateway, many_users(2500));

    is scalar data_of(qw(user list))->{items}->@*, 2500, 'has all pages';
    like run(qw(user list --search user2499))->{out}, qr/\AID +EMAIL .*\n2499 +user2499\@example.com .* active .*\n\z/, 'or what matches';

    import_file($gateway, '{"id": "job", "type": "service", "name": "Job"}');
    is_deeply [map { $_->{id} } data_of(qw(user list --service))->{items}->@*], ['job'], 'or the service accounts';
};

subtest 'key' => sub {
    is data_of(qw(user add --service builds --role ENGINEER))->{id}, 'builds', 'a service account has its name as its id';

    my ($old) = run(qw(key create builds --name CI --expires 2d))->{out} =~ /\A(\S+)\n\z/;
    is passed_on($gateway, GET => '/', key => $old)->header('X-Scrubbe-Scopes'), 'incidents:read incidents:write',
      "create prints only the value, which has its owner's scopes";

    my ($listed) = data_of(qw(key list builds))->@*;
    ok $listed->{expiresAt} gt iso_time(time + 86_400) && $listed->{expiresAt} lt iso_time(time + 3 * 86_400), 'and expires';

    my $new = data_of(qw(key rotate builds CI --grace 1h))->{key};
    is $gateway->get('/', key => $_)->status, 200, 'rotate with a grace time' for $old, $new;

    run(qw(key revoke builds), $listed->{id});
    is_refused $gateway, [GET => '/', key => $new], 401, 'revoke';
    like run(qw(key list builds))->{out}, qr/^$listed->{id} +CI +revoked /m, 'list';

    is_deeply [data_of(qw(key create builds --name CI --scope incidents:read --environment production))->@{qw(scopes environment)}],
      [['incidents:read'], 'PRODUCTION'], 'create with options';
    fails run(qw(key delete builds CI)), 1, qr/several keys/;
    unlike run(qw(key revoke builds), $new)->{err}, qr/\Q$new/, "a key's value is not repeated";
    run(qw(key delete builds), $listed->{id});
    is scalar data_of(qw(key list builds))->@*, 1, 'delete';

    run(qw(user set builds --role ADMIN));
    fails run(qw(key create builds)), 1, qr/is an admin.*--scope/;
};

subtest 'limit' => sub {
    my $user = $gateway->signed_in_user;

    $gateway->get('/', bearer => $user->{accessToken}) for 1 .. 3;
    like run(qw(limit show global), $_)->{out}, qr/^Count +3\nLimit +200$/m, "show for $_" for @$user{qw(id email)};
    run(qw(limit reset global), $user->{email});
    is data_of(qw(limit show global --by user), $user->{email})->{count}, 0, 'reset';

    login_status($user->{email}, 'wrong');
    is data_of(qw(limit show failed_login), $user->{email})->{count}, 1, 'a group that counts by email';
    fails run(qw(limit show none 1)), 1, qr/group not found/;
};

subtest 'limits, meta and allowed IP addresses' => sub {
    my $terms = data_of(qw(user add --service acme --role ENGINEER --limit global=500 --meta plan=a=b --meta team=ops));

    is_deeply [@$terms{qw(limits meta)}], [{ global => 500 }, { plan => 'a=b', team => 'ops' }], 'user add';
    like run(qw(user set acme --limit global=default --limit api_key=9 --remove-meta plan --meta), "team=\e[2J")->{out},
      qr/Z\nLimit +api_key=9\nMeta +team=\\x1b\[2J\n\z/, 'user set changes what it names, and shows it as text';

    my $key = data_of(qw(key create acme --name CI --allowed-ip 192.0.2.0/24 --allowed-ip ::1 --limit global=3 --meta a=b));

    is_refused $gateway, [GET => '/', key => $key->{key}], 403, 'key create restricts';
    like run(qw(key show acme CI))->{out}, qr{^Allowed IPs +192.0.2.0/24 ::1\nLimit +global=3\nMeta +a=b\n\z}m, 'key show';
    run(qw(key set acme CI --any-ip));
    is $gateway->get('/', key => $key->{key})->header('RateLimit-Limit'), 3, 'key set';

    like run(qw(limit set global), $key->{id}, 40)->{out}, qr/^Count +1\nLimit +40\nRemaining +39$/m, 'limit set, for a key';
    is data_of(qw(limit set global acme 70))->{limit}, 70, 'and for an account';
    like run(qw(limit show acme))->{out}, qr/^acme +global +70 +70 .*^$key->{id} \(CI\) +global +40 +39 /ms, 'limit show has both';
    is data_of(qw(limit show), $key->{id})->{limits}[0]{limit}, 40, 'or one key';

    fails run(qw(limit set), @$_, 5), 1, qr/only an account or a key/
      for [qw(auth acme)], [qw(global 192.0.2.1)], [qw(failed_login a@example.com)];
    fails run(qw(limit set global), 'A' x 28, 5), 1, qr/no API key has this id/;
    fails run(qw(limit set global acme many)),      2, qr/whole number, or default/;
    fails run(qw(limit show nobody)),               1, qr/no account has/;
    fails run(qw(user set acme --limit globl=5)),   1, qr/globl, which no scrubbe_limit_group declares/;
    fails run(qw(user set acme --meta plan)),       2, qr/a name, "=" and a value/;
    fails run(qw(key set acme CI --allowed-ip x)),  1, qr/allowedIps must list/;
    fails run(qw(key set acme CI)),                 2, qr/say what to change/;
};

subtest "an import's summary" => sub {
    my $file = <<~'END';
        id,email,password,role,blocked,verified,plan
        1,a@example.com,{SHA}rJD/5olTxW7AqKHZorModWn6ltY=,ADMIN,0,1,gold
        2,b@example.com,,Editor,1,1,
        3,c@example.com,,,0,0,
        4,d@example.com,in the clear,,0,1,
        END

    my $dry  = import_text($gateway, $file, '--dry-run');
    my $real = import_text($gateway, $file);
    my $body = sub ($result) { $result->{out} =~ s{/tmp/[^/]+/}{}gr =~ s/^Rows that.*|^(Dry run|Imported).*//gmr };

    like $dry->{out}, $_, "has $_" for qr/^  blocked +-> +blocked +true/m, qr/^  Ignored: plan$/m,
      qr/Active +1\n +Blocked +1\n +Unverified +1\n +Without a password +2\n/, qr/ADMIN +1 +may use the admin API/,
      qr/Editor +1 +no scrubbe_role declares it/, qr/line 5: passwordHash must be a bcrypt/, qr/nothing was changed.* 3 accounts created/;
    is $body->($real), $body->($dry), 'is the same for the real run';
    fails $_, 1, qr/1 row (would fail|failed)/ for $dry, $real;
    unlike $real->{out}, qr/in the clear/, 'and quotes no password';
    is_deeply [import_text($gateway, $file, '--json')->{json}->@{qw(created skipped ignoredFields users)}],
      [3, 0, ['plan'], { active => 1, blocked => 1, unverified => 1, withoutPassword => 2 }], 'as JSON';

    my $keys = write_file(temp_dir() . '/keys', "owner,key\nA\@example.com,first key\nnew,second key\na\@example.com,third key\n");

    like run(qw(import --keys --dry-run), $keys)->{out}, qr/^Existing accounts that would get keys\n  a\@example.com +id 1 +2 keys\n\n/m,
      'names the existing accounts that would get keys';
    like run(qw(import --keys), $keys)->{out}, qr/got keys\n  a\@example.com +id 1 +2 keys\n\n.*3 keys added/s, 'and that got them';
    like run(qw(import --keys), write_file($keys, "owner,key\n2,fourth key\n2,first key\n"))->{out},
      qr/line 3: the key: belongs to another account/, 'and the line of a key that fails';
};

subtest 'an interrupted import' => sub {
    my $file = write_file(temp_dir() . '/users', many_users(20_000));

    $gateway->redis->flush;

    # The worker is frozen, so that the import cannot end before the signal comes.
    my $import = Scrubbe::Process->new([qw(scrubbe import), $file], env => { command_environment($gateway) });
    wait_until 'it has begun', sub { $gateway->admin(GET => 'users/1')->status == 200 };
    kill STOP => $gateway->nginx->worker_pids;
    $import->signal('INT');
    my $status = $import->finish;
    kill CONT => $gateway->nginx->worker_pids;

    fails { status => $status >> 8, err => $import->output }, 130, qr/interrupted.*run the same command again/;

    my ($again, $shown) = on_terminal($gateway, [import => $file]);
    my ($created, $there) = map { tr/,//dr } $shown =~ /([\d,]+) accounts created, ([\d,]+) already there, 0 failed/;

    is_deeply [$again, $created + $there, $there > 0], [0, 20_000, 1], 'is finished by the next';
    like $shown, qr/\r\[#*-*\] +\d+% importing/, 'which shows a progress bar on a terminal';
    is run(import => $file, '--dry-run')->{err}, '', 'and only there';
    is scalar(split /\n/, run('export')->{out}), 20_000, 'export has them all';
};

subtest 'on a terminal' => sub {
    $gateway->redis->flush;

    my @add = qw(user add typed@example.com);

    is((on_terminal($gateway, \@add, Password => 'one password', 'Once more' => 'another'))[0], 1, 'two passwords that differ');

    my ($status, $shown) = on_terminal($gateway, \@add, map { $_ => 'typed secret' } 'Password', 'Once more');

    is_deeply [$status, login_status('typed@example.com', 'typed secret')], [0, 200], 'a password is asked for';
    unlike $shown, qr/typed secret/, 'and not shown';

    for my $answer (qw(n y)) {
        on_terminal($gateway, [qw(user delete typed@example.com)], '[y/N]' => $answer);
        is scalar keys exported($gateway)->%*, $answer eq 'n' ? 1 : 0, "delete asks first: $answer";
    }

    my $hostile = "\x{9b}2J\x{202e}";
    my $file    = write_file(temp_dir() . "/\e[2J", json_lines({ id => 'x', email => 'x@example.com', firstName => "\x{202e}", "\e]0;$hostile" => 1 }));
    my $asked   = write_file(temp_dir() . '/asked', json_lines({ email => 'y@example.com', status => "\e$hostile" }));

    for my $arguments ([import => $file], [import => $asked], [qw(user list)], [qw(user show x --json)], ['export'], [qw(user show), "\e[2J"]) {
        like((on_terminal($gateway, $arguments))[1], qr/\A(?=.*\\(?:x1b|u202e))[ -~\r\n]+\z/s, "$arguments->[0] escapes users' text");
    }
};

subtest 'a gateway that cannot be used' => sub {
    my $base = 'http://127.0.0.1:' . $gateway->port;
    my $down = 'http://127.0.0.1:' . free_port();
    my $open = $gateway->sibling(server => 'location / { return 302 http://127.0.0.1:%PORT%/moved; }');

    fails run(qw(user list --url), $down),                 1, qr/cannot reach .*start nginx, or set --url/;
    fails run('--url', "$base/api/v1/auth", 'export'),     1, qr/set --url/;
    fails run(qw(user list --url), 'http://127.0.0.1:' . $open->port), 1, qr/answers 302, but not as the admin API/;
    fails run(qw(user list --url http://name:secret@127.0.0.1)), 1, qr/take a URL such as/;
    fails run(qw(user list --key-file /none)),             1, qr/cannot read the admin key.*--key-file/;
    fails run(qw(user list --key-file), write_file(temp_dir() . '/key', 'wrong' x 9)), 1, qr/refuses the key.*--key-file/;
    fails run(qw(user add a@example.com --password=secret)), 2, qr/unknown option --password;/;

    my $offline = run(qw(import - --dry-run --url), $down, \"email\na\@example.com\n");

    fails $offline, 1, qr/cannot reach/;
    like $offline->{out}, qr/Active +1/, 'a dry run still reads the file';

    my $own = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new);

    $own->redis->stop;
    fails scrubbe($own, 'export'), 1, qr/check that Redis is up/;
    fails scrubbe($own, qw(import -), \"email\na\@example.com\n"), 1, qr/Redis is up.*run the same command again/;
};

subtest 'help' => sub {
    my $page     = read_file('src/cli/scrubbe.1') =~ s/\\-/-/gr;
    my @commands = ([]);

    while (my $command = shift @commands) {
        my $help = run(@$command, '--help')->{out};
        my @next = ($help =~ /^commands:\n(.*?)\n\n/ms)[0] // '';

        push @commands, map { [@$command, $_] } "@next" =~ /^ {4}(\w+)/mg;
        like $help, qr/^examples:\n.*\bscrubbe @$command/m, "@$command: has examples";
        is_deeply [grep { index($page, $_) < 0 } "scrubbe @$command", $help =~ /^  (--[\w-]+)/mg], [], 'and is in the manual page';
    }
};

done_testing;
