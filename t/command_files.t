# scrubbe import: files as people and programs save them, and what it asks about.

use v5.36;
use utf8;
use lib 't/lib';
use Scrubbe::Test;

use Digest::SHA        qw(sha256_hex);
use Encode             qw(encode);
use IO::Compress::Gzip qw(gzip);
use JSON::PP           ();
use POSIX              qw(strftime);

use Scrubbe::Command  qw(import_text scrubbe);
use Scrubbe::Transfer qw(exported json_lines);

my $gateway = Scrubbe::Gateway->new;

sub utf8 ($text) { return encode('UTF-8', $text) }

sub gzipped ($bytes) {
    gzip(\$bytes => \my $packed);
    return $packed;
}

# Each user as "ID:FIRST NAME:STANDING".
sub users () {
    my $users = exported($gateway);

    return join ' ', map { join ':', $_->{id}, $_->{firstName} // '', !$_->{isActive} ? 'blocked' : $_->{emailVerified} ? 'active' : 'unverified' }
      @$users{ sort keys %$users };
}

sub gives ($bytes, $expected, $name, @options) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my $result = import_text($gateway, $bytes, @options);
    return is "$result->{err}" . users(), $expected, $name;
}

# It imports nothing, and names the line, the cause and the cure.
sub asks ($bytes, $pattern, @options) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my $result = import_text($gateway, $bytes, @options);
    return like join(' ', $result->{status}, scalar $gateway->redis->all_keys, $result->{err}),
      qr/\A1 0 scrubbe: .*$pattern.*Nothing was imported[.]\n\z/s, "asks: $pattern";
}

my $EXPECTED = '1:Zoë:active 2:Nan:blocked';

subtest 'tables' => sub {
    my $csv = "id,email,first_name,active\n1,a\@example.com,Zoë,true\n2,b\@example.com,Nan,false\n";
    my %file = (
        'semicolons, in Windows-1252' => encode('cp1252',   $csv =~ tr/,/;/r =~ s/\n/\r\n/gr),
        'tabs, in UTF-16'             => encode('UTF-16LE', "\x{FEFF}" . $csv =~ tr/,/\t/r),
        'UTF-16 with no mark'         => encode('UTF-16BE', $csv),
        'gzip'                        => gzipped(utf8 $csv),
        map({ $_->[0] => utf8 $_->[1] } (
            ['a byte-order mark and quotes', "\x{FEFF}" . $csv =~ s/([^,\n]+)/"$1"/gr],
            ['old Mac line ends',            $csv =~ tr/\n/\r/r],
            ['a title and empty rows',       qq("Users, by email",,,\nsep=,\n\n) . $csv =~ s/\n/\n,,,\n\n/gr],
            ['a repeated header',            $csv =~ s/\A(.*\n)(.*\n)/$1$2$1/r],
            ['spaces and other names',       $csv =~ s/\A.*/User ID,E-Mail,Given name,Is Active?/r =~ s/,/ , /gr],
            ['an empty last column',         $csv =~ s/\n/,\n/gr],
            ['French words',                 $csv =~ s/true/VRAI/r =~ s/false/FAUX/r],
            ['Russian words',                $csv =~ s/true/ИСТИНА/r =~ s/false/ЛОЖЬ/r],
            ["a data frame's numbers",       $csv =~ s/^(\d)/$1.0/gmr =~ s/true/1.0/r =~ s/false/0.0/r],
            ['a quote among tabs',           $csv =~ s/\n/,"Hi" there\n/gr =~ s/"Hi" there/note/r =~ tr/,/\t/r],
            ['values that look like names',  $csv =~ s/\n/,login,password,role,status,type\n/gr =~ s/login.*/a,b,c,d,e/r],
            ['guarded text',                 $csv =~ s/^(\d)/="$1"/gmr],
            ["Auth0's apostrophes",          $csv =~ s/^(\d),([^,]+),([^,]+)/"'$1","'$2","'$3"/gmr],
            ["psql's own table",             $csv =~ s/,/ | /gr =~ s/\n/\n---+---+---+---\n/r . "(2 rows)\n"],
        )),
    );

    gives $file{$_}, $EXPECTED, $_ for sort keys %file;

    gives encode('cp1251', $csv =~ s/Zoë/Тест/r), '1:Тест:active 2:Nan:blocked', '--encoding', '--encoding', 'cp1251';
    gives "f1,a\@example.com,true,,,Zoe" . ',' x 21 . "false,{\"a\":1,\"b\":2},\nf2,b\@example.com,true" . ',' x 24 . "true,,\n",
      'f1:Zoe:active f2::blocked', "Firebase's, which has no header";

    $gateway->redis->flush;
    scrubbe($gateway, import => '-', \gzipped(utf8 $csv));
    is users(), $EXPECTED, 'a pipe';
};

subtest 'JSON' => sub {
    my @rows = ({ id => 1, email => 'a@example.com', name => { first => 'Zoë' } }, { id => 2, email => 'b@example.com', firstName => 'Nan', banned => 'Y' });
    my $list = to_json(\@rows);
    my %file = (
        'an indented array' => JSON::PP->new->utf8->pretty->encode(\@rows),
        'an envelope'       => qq({"total": 2, "data": {"items": $list}, "next": null}),
        "a query's name"    => qq({"select * from users": $list}),
        "phpMyAdmin's"      => qq([{"type": "header"}, {"type": "database", "name": "shop"}, {"type": "table", "name": "users", "data": $list}]),
        'NaN'               => json_lines(@rows) =~ s/\}$/, "deleted_at": NaN}/mr,
    );

    gives $file{$_}, $EXPECTED, $_ for sort keys %file;
};

subtest 'a large file, whose rows end anywhere in a buffer' => sub {
    srand 14;

    my @rows = map { to_json({ id => $_, email => "u$_\@example.com", note => 'é"\\' x rand($_ % 50 ? 500 : 100_000), blocked => $_ % 2 }) } 1 .. 300;

    for my $file (join("\n", @rows), '{"users": [' . join(",\n", @rows) . ']}', '{"table": [' . join(",\n", @rows) . ']}') {
        my $result = import_text($gateway, $file =~ s/u299\@/u299/r =~ s/"blocked":1(,"email":"u299)/"blocked":0$1/r, '--json');

        is_deeply [$result->{json}{users}->@{qw(active blocked)}, map { $_->{line} } $result->{json}{failed}->@*], [150, 149, 299],
          'has every row, with its line: ' . substr $file, 0, 9;
    }
};

subtest 'times' => sub {
    my %time = (
        '2020-02-03T04:05:00.000Z' => [
            '2020-02-03 05:05:00+01', '2020-02-02T23:35-04:30', '2020/02/03 04:05:00 UTC', '2020-02-03 05:05:00 CET', '03.02.2020 04:05', '3.2.20 4:05',
            '2/3/2020 4:05 AM', '3 February 2020 04:05', 'Feb 3, 2020, 4:05:00 a.m.', 'Mon, 03 Feb 2020 04:05:00 GMT',
            'Mon Feb 03 2020 05:05:00 GMT+0100 (CET)', '1580702700', '1580702700000', '1580702700000000',
        ],
        '2020-02-13T12:00:00.000Z' => ['02/13/2020 12:00 PM', '43874.5'],
        '2020-02-03T00:00:00.000Z' => ['2020-02-03', '20200203', '03-Feb-20'],
    );
    my @cases;

    for my $time (sort keys %time) {
        push @cases, map { [$_, $time] } $time{$time}->@*;
    }

    import_text($gateway, join '', "id;email;created\n", map { "$_;u$_\@example.com;$cases[$_][0]\n" } keys @cases);

    my $users = exported($gateway);
    is $users->{$_}{createdAt}, $cases[$_][1], "from $cases[$_][0]" for keys @cases;
};

subtest 'what the route takes as blocked or unverified' => sub {
    my $future = time + 86_400;
    my @blocked = (
        { isBlocked => 'yes' }, { account_non_locked => 0 }, { date_deleted => '01/02/2020' }, { status => 'Locked out' },
        { locked_until => strftime('%d.%m.%Y %H:%M', gmtime $future) }, { banned_until => 'infinity' }, { ban_expires => $future },
        { del_flag => 1 }, { can_login => 0 }, { 'Konto aktiv' => 'nein' }, { status => 'ldap_blocked' }, { blocked => '✓' },
        { deleted_at => '2020-02-03 04:05:06 NZDT' }, { deleted => 17 }, { is_active => 1, enabled => 0 }, { account => { disabled => \1 } }, { banned => { at => iso_time(time) } },
    );
    my @active = (
        { deleted_at => '0001-01-01T00:00:00Z' }, { deleted_at => { Time => '0001-01-01T00:00:00Z', Valid => \0 } }, { is_active => undef },
        { banned_until => iso_time(time - 60) }, { state => 'CA', city => 'Fresno' }, { token_revoked => 1 },
        { deleted_at => '9999-12-31' }, { unconfirmed_email => 'next@example.com' }, { email_verified => 1, verified => 0 },
        { phone_verified => 0, notifications_disabled => 1 }, { user_metadata => { blocked => \1 } },
    );
    my @unverified = ({ email_verified => undef }, { status => 'unconfirmed' }, { emailVerified => 'N' },
        { emails => [{ address => 'first@example.com', verified => \0 }] });
    my $named      = sub ($name, @kind) { map { +{ %$_, first_name => $name } } @kind };
    my @rows       = ($named->(blocked => @blocked), $named->(active => @active), $named->(unverified => @unverified));

    my $result = import_text($gateway, json_lines map { { id => 100 + $_, email => "u$_\@example.com", $rows[$_]->%* } } keys @rows);

    is $result->{err} . users(), join(' ', map { join ':', 100 + $_, ($rows[$_]{first_name}) x 2 } keys @rows), 'the command does too';
    gives json_lines({ id => 1, email => 'a@example.com' }, { id => 2, email => 'b@example.com', emailVerified => iso_time(time) }),
      '1::unverified 2::active', 'a row lacks a time that others have';
};

subtest 'what could mean two things' => sub {
    my $with = sub ($column, @cells) { join '', "id,email,$column\n", map { "$_,u$_\@example.com,$cells[$_ - 1]\n" } 1 .. @cells };

    for my $case (
        [$with->(status => qw(active pending)), qr/line 3: status: "pending" is no known status.*--status pending=active/,
            ['--status', 'Pending=unverified'], '1::active 2::unverified'],
        [$with->(status => 1, 0), qr/line 2: .*--status 1=active.*line 3: .*--status 0=active/s,
            [qw(--status 1=active --status 0=blocked)], '1::active 2::blocked'],
        [$with->(banned => qw(no maybe)), qr/line 3: banned: "maybe".*--map banned=ignore/, [qw(--map banned=ignore)], '1::active 2::active'],
        [$with->(active => 'x', ''), qr/line 3: active is empty.*--status empty=blocked/, [qw(--status empty=blocked)], '1::active 2::blocked'],
        [$with->(active => 'x', '-'), qr/line 3: active is empty/, [qw(--status empty=active)], '1::active 2::active'],
        [$with->(active => 'yes', 'x'), qr/line 3: .*"x" may mean false/, [qw(--status x=blocked)], '1::active 2::blocked'],
        [$with->('city,state' => 'A,pending', 'B,active'), qr/line 2: state: "pending"/, [qw(--status pending=blocked)], '1::blocked 2::active'],
        [$with->('Admin disabled' => 0, 1), qr/line 3: Admin disabled may .*--map 'Admin disabled=blocked'/,
            ['--map', 'Admin disabled=blocked'], '1::active 2::blocked'],
        [$with->(verified_at => '', 'NULL'), qr/line 2: nobody .* verified.*--all-verified/, ['--all-verified'], '1::active 2::active'],
        [$with->(verified => 0, 0), qr/--allow-unverified/, ['--allow-unverified'], '1::unverified 2::unverified'],
        [$with->(created => '01/02/2020'), qr/line 2: .*day or its month.*--dates dmy/, [qw(--dates dmy)], '1::active'],
        [$with->(created => 'spring'), qr/line 2: created: "spring" is not a time.*--map created=ignore/, [qw(--map Created=ignore)], '1::active'],
        [$with->(Email => 'other@example.com'), qr/line 2: .*email and Email disagree.*--map Email=ignore/, [qw(--map Email=ignore)], '1::active'],
        [$with->(first_name => "Zo\x91"), qr/line 2: .*encoding.*--encoding/, [qw(--encoding mac-roman)], '1:Zoë:active'],
        ["nr,contact\n1,a\@example.com\n", qr/no header row.*--map COLUMN=email/, [qw(--map nr=id --map contact=email)], '1::active'],
        ["one:{SHA}rJD/5olTxW7AqKHZorModWn6ltY=\n", qr/line 1: no row has an email.*--email-domain/, [qw(--email-domain example.com)], 'one::active'],
      )
    {
        my ($file, $question, $options, $expected) = @$case;

        asks $file, $question;
        gives $file, $expected, "@$options settles it", @$options;
    }
};

subtest 'joining' => sub {
    my $users = write_file(temp_dir() . '/users', "id,email,deleted\n1,a\@example.com,0\n2,b\@example.com,0\n3,,1\n4,a\@example.com,1\n");
    my $rest  = '3::blocked 4::blocked';

    for my $case (
        ["id,account_id,blocked\n1,2,1\n", qr/either id or account_id/, 'account_id=id', '1::active 2::blocked'],
        ["id,user_id,email,verified\n1,2,b\@example.com,0\n2,1,a\@example.com,1\n", qr/either id or user_id/, 'user_id=id', '1::active 2::unverified'],
        ["id,email,nr\n1,b\@example.com,2\n", qr/line 2: line 2 of .* same id, with another email/, 'nr=id', '1::active 2::active'],
        ["user_id,role,revoked_at\n2,ADMIN,2020-02-03\n", qr/line 2: revoked_at may end the role/, 'revoked_at=blocked', '1::active 2::blocked'],
      )
    {
        my ($file, $question, $mapping, $expected) = @$case;
        my @files = ($users, write_file(temp_dir() . '/more', $file));

        $gateway->redis->flush;
        like scrubbe($gateway, import => @files)->{err} . users(), qr/$question.*Nothing was imported[.]\n\z/, "asks: $question";
        is scrubbe($gateway, import => @files, '--map', $mapping)->{err} . users(), "$expected $rest", "--map $mapping settles it";
    }

    my $keys = "user_id,key,key_expires_on,owner_banned\n1,good,never,0\n3,erased,,0\n4,replaced,,0\n1,expired,2020-02-03,0\n"
      . "1,long-gone,-infinity,0\n5,banned,,1\n";

    is scrubbe($gateway, qw(import --keys -), \$keys)->{err}, '', 'their keys are imported';
    is $gateway->get('/', key => 'good')->status, 200, 'a good one works';
    is_refused $gateway, [GET => '/', key => $_], 401, "not $_" for qw(erased replaced expired long-gone banned);
    ok !exported($gateway)->{5}{isActive}, 'a banned owner is created disabled';

    like import_text($gateway, "id,email\n1,a\@example.com\n1,b\@example.com\n2,b\@example.com\n", '--dry-run')->{out},
      qr/line 3: line 2 has the same id, with another email.* 2 accounts created/s, 'a dry run sees a conflict within a file';
};

subtest 'what cannot be read' => sub {
    my $good = qq({"email": "a\@example.com"}\n);

    asks @$_ for (
        ["email,name,blocked\na\@example.com,A,0\nb\@example.com,B, Jr.,1\n", qr/line 3: the row has 4 cells/],
        ["email,name,blocked\na\@example.com,A,0\nb\@example.com,B",          qr/line 3: the row has 2 cells/],
        [qq(email,name\na\@example.com,"A\nb\@example.com,B\n),               qr/line 2: a quote/],
        ["id,email\n1.23457E+18,a\@example.com\n",                            qr/line 2: id: .* formatted/],
        [qq($good\n{"email": "b\@example.com" 1}\n),                          qr/line 3: this is not valid JSON/],
        [qq([\n$good,\n{"email": "b\@exa),                                    qr/line 4: this is not valid JSON/],
        [qq($good\{"email": "b\@example.com", "blocked": 1, "blocked": 0}),   qr/line 2: .*one name twice/],
        [qq({"email": "a\@example.com", "banned": {"by": "x"}}),              qr/line 1: banned: /],
        ['[' x 100_000 . '{',                                                 qr/nested too deeply|not JSON/],
        [substr(gzipped($good x 100), 0, -10),                                qr/gzip data is damaged/],
        [qq({"id": 1, "email": "a\@example.com", "scrubbeFormat": 1}\n{"success": false}\n), qr/line 2: the export failed/],
        ['{"users": [{"localId": "1", "email": "a@example.com", "passwordHash": "AA==", "salt": "AA=="}]}', qr/--firebase-config/],
        ['[{"model": "auth.user", "pk": 1, "fields": {"password": "", "last_login": null, "groups": [1]}}]', qr/--natural-foreign/],
        ['{"realm": "a", "users": [{"email": "a@example.com", "groups": ["/staff"]}]}', qr/realm's own file/],
        ['{"realm": "a", "users": [{"email": "a@example.com", "credentials": [{"type": "password", "secretData": 1}]}]}',
            qr/line 1: the record is not as Keycloak writes it/],
        ['{"realm": "a", "groups": [{"realmRoles": 1}], "users": [{"email": "a@example.com"}]}', qr/not as Keycloak writes it/],
        [$good,                    qr/--map names emial/, qw(--map emial=email)],
        ['',                       qr/it is empty/],
        ["email\n",                qr/no users/],
        ["PK\x03\x04",             qr/workbook.*CSV/],
        ["INSERT INTO u VALUES (1);", qr/SQL/],
        [read_file('t/imports/kong.json'), qr/API keys.*--keys/],
    );
};

subtest 'files of keys' => sub {
    my $hex = 'ab' x 32;
    my $map = sub ($entries) { "map \$http_x_api_key \$client {\n$entries\n}\n" };

    asks @$_, '--keys' for (
        [qq(_format_version: "3.0"\nconsumers:\n- username: a\n),  qr/Kong's YAML.*--format json/],
        ["consumers:\n  - plugins:\n      key-auth:\n        key: a\n", qr/APISIX's YAML.*Admin API/],
        ["user_id,token\n1,$hex\n",                                qr/line 2: token: .*--map token=key or --map token=sha256/],
        ["user_id,key,secret\n1,public,private\n",                 qr/either key or secret.*--map secret=key/],
        ["user_id,key\n1,sk_12****ab\n",                           qr/line 2: key: it looks masked/],
        ['{"username": "a", "plugins": {"key-auth": {"key": "$secret://vault/1/a"}}}', qr/line 1: key: .*kept elsewhere/],
        ["id,key\n1,some-key\n",                                   qr/line 2: the key has no owner.*--owner/],
        [$map->('some-key 1;'),                                    qr/line 2: "1" names no client.*--owner/],
        [$map->("some-key yes;\nother-key no;"),                   qr/Comment out the keys that it refuses/, '--owner', 'a'],
        [$map->('~^some-key a;'),                                  qr/line 2: a regular expression/],
        [$map->('include keys.map;'),                              qr/line 2: the map includes another file/],
        [$map->('k a;') . $map->('k gold;') =~ s/client/plan/r,    qr/--map '\$plan=ignore'/],
    );

    for my $case (
        ["user_id,token\nall,$hex\n", $hex, qw(--map token=key)],
        [$map->("default 1;\nsome-key 0;"), 'some-key', qw(--owner all)],
        [qq("some key" all;\nother revoked;\n), 'some key'],
        ["user_id\thash\nall\t\\\\x" . sha256_hex('as text') . "\n", 'as text'],
        ['{"node": {"nodes": [{"key": "/apisix/consumers/all", "value": {"username": "all", "plugins": {"key-auth": {"key": "k"}}}}]}}', 'k'],
      )
    {
        my ($file, $key, @options) = @$case;

        is import_text($gateway, $file, '--keys', @options)->{err}, '', "is read with (@options)";
        is passed_on($gateway, GET => '/', key => $key)->header('X-Scrubbe-User-Id'), 'all', 'and the key works';
        is join(' ', keys exported($gateway)->%*), 'all', 'for the only owner';
    }
};

done_testing;
