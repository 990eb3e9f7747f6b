# Runs the scrubbe lines of each section of docs/migration.md, on the files in
# t/imports.
# Also runs on a Cluster.

use v5.36;
use utf8;
use lib 't/lib';
use Scrubbe::Test;

use Crypt::Argon2        qw(argon2id_raw);
use Crypt::Bcrypt        qw(bcrypt);
use Crypt::KeyDerivation qw(pbkdf2);
use Encode               qw(encode);
use File::Basename       qw(basename);
use MIME::Base64         qw(encode_base64);

use Scrubbe::Command  qw(command_environment);
use Scrubbe::Transfer qw(exported);

my $PASSWORD = 'correct hörse';
my $SALT     = "\xfb\xffsixteen bytes.";
my $bytes    = encode('UTF-8', $PASSWORD);

# Firebase's and Werkzeug's are those of t/unit/password_kinds.c.
my %FILLED = (
    PAST        => iso_time(time - 86_400),
    FUTURE      => iso_time(time + 86_400),
    BCRYPT      => bcrypt($bytes, '2b', 4, $SALT),
    SALT        => encode_base64($SALT, ''),
    ARGON2_HASH => encode_base64(argon2id_raw($bytes, $SALT, 2, '64k', 1, 32), ''),
    PBKDF2_HASH => encode_base64(pbkdf2($bytes, $SALT, 1000, 'SHA256', 32), ''),
    WERKZEUG    => 'scrypt:32768:8:1$9mOeErNvydjnDeh2$b4d1f8f195a2022a7b79629a13b15d4b4b218b2ca84923a9b43859fa1ac'
      . '055510cd6515939beb9d00f2151c8edf42d003ca2b676e2677e656d551ae0acd54fc0',
    FIREBASE_SALT       => '42xEC+ixf3L2lw==',
    FIREBASE_HASH       => 'lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ==',
    FIREBASE_SIGNER_KEY => 'jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==',
);

my $gateway = Scrubbe::Gateway->new(http => <<'END');
    scrubbe_role USER   orders:read;
    scrubbe_role EDITOR orders:*;
END

my $dir = temp_dir();

write_file("$dir/" . basename($_), read_file($_) =~ s/%([A-Z\d_]+)%/$FILLED{$1}/gr)
  for grep { -f } glob 't/imports/{.,}*';

my %lines_of;

for my $section (split /^(?=#+ )/m, read_file('docs/migration.md')) {
    my ($title) = $section =~ /\A#+ (.+)/;

    $lines_of{$title} .= "$_\n" for $section =~ /^((?:[(]umask 077; )?scrubbe .*)$/mg;
}

sub run_lines ($lines, %env) {
    return Scrubbe::Process->run(['bash', '-ec', "cd '$dir'; $lines"], env => { command_environment($gateway), %env });
}

# "ID STANDING ROLES", and whether the password opens it.
sub account_of ($row, $password) {
    my $login = $row->{email} && $gateway->auth(login => { %$row{email}, password => $password })->status == 200;

    return join ' ', $row->{id} =~ s/\A[[:xdigit:]-]{36}\z/UUID/r, $row->{isActive} ? () : 'blocked',
      $row->{emailVerified} ? () : 'unverified', sort($row->{roles}->@*), $login ? 'logs in' : ();
}

# Users are by the start of their email, or a service account's name.
sub section ($title, $accounts, %option) {
    return subtest $title => sub {
        my $lines = delete $lines_of{$title} // return fail 'is in the manual';

        $gateway->redis->flush;

        my ($status, $output) = run_lines($lines =~ s/^scrubbe import/$& --dry-run/gmr);
        is $status, 0, 'a dry run' or diag $output;
        is scalar $gateway->redis->all_keys, 0, 'changes nothing';

        ($status, $output) = run_lines($lines);
        is $status, 0, 'the import' or diag $output;

        my $users = exported($gateway);
        ($status, $output) = run_lines($lines);
        is_deeply [$status, exported($gateway)], [0, $users], 'can be run again' or diag $output;

        is_deeply { map { ($_->{email} // $_->{name}) =~ s/@.*//r => account_of($_, $option{password} // $PASSWORD) } values %$users },
          $accounts, 'gives the accounts';

        for my $name (sort keys %{ $option{keys} // {} }) {
            my ($owner, @request) = ($option{keys}{$name}, GET => '/', key => "test-key-$name");

            if ($owner) {
                is passed_on($gateway, @request)->header('X-Scrubbe-User-Id'), $owner, "the key $name";
            }
            else {
                is_refused $gateway, \@request, 401, "the key $name";
            }
        }

        my %fields = %{ $option{fields} // {} };
        my ($plain) = grep { ($_->{email} // '') eq 'plain@example.com' } values %$users;
        is_deeply { %$plain{ keys %fields } }, \%fields, 'with their fields' if %fields;
    };
}

section 'PostgreSQL, MySQL and other databases',
  {
    plain => '1 EDITOR USER logs in', off => '2 blocked', gone => '3 blocked', new => '4 unverified',
    back  => '6 USER logs in',        'Former user' => '5 blocked',
  },
  fields => { firstName => 'Zoë, Jr.', createdAt => '2020-02-03T04:05:06.500Z' };

section 'A spreadsheet', { plain => 'UUID USER logs in', off => 'UUID blocked USER' }, fields => { firstName => 'Jürgen' };

section 'htpasswd', { plain => 'plain USER logs in', changed => 'changed USER logs in', off => 'off blocked USER' };

section 'Auth0',
  {
    plain  => 'auth0|aaaaaaaaaaaaaaaaaaaaaaa1 EDITOR logs in',
    off    => 'auth0|old-2 blocked',
    social => 'google-oauth2|3',
    new    => 'auth0|aaaaaaaaaaaaaaaaaaaaaaa4 unverified',
  },
  fields => { firstName => '' };

section 'Firebase', { plain => 'f1 EDITOR logs in', off => 'f2 blocked', new => 'f3 unverified' },
  password => 'user1password',
  fields   => { firstName => 'Plain Test', lastName => 'User', createdAt => '2020-02-03T04:05:06.000Z' };

section 'Keycloak',
  { plain => 'k1 EDITOR USER logs in', older => 'k2 logs in', off => 'k3 blocked', new => 'k4 unverified', billing => 'k5 USER' };

section 'Clerk', { plain => 'user_1 USER logs in', off => 'user_2 blocked USER', new => 'user_3 unverified USER' };

section 'Supabase',
  { plain => 's1 EDITOR logs in', off => 's2 blocked USER', new => 's3 unverified USER', 'Former user' => 's4 blocked' };

section 'Django', { plain => '1 Night_shift USER logs in', off => '2 blocked', social => '3', new => '4 unverified' },
  keys => { 'of-the-first-kind' => 1, 'that-was-stopped' => undef };

section 'MongoDB',
  {
    plain => 'bbbbbbbbbbbbbbbbbbbbbbb1 EDITOR logs in',
    off   => 'bbbbbbbbbbbbbbbbbbbbbbb2 blocked',
    new   => 'bbbbbbbbbbbbbbbbbbbbbbb3 unverified',
  };

section 'ASP.NET Identity, Spring, Flask and WordPress',
  { plain => 'a1 USER logs in', off => 'a2 blocked USER', writer => '1 USER logs in', spammer => '2 blocked USER' };

my @keys = (keys =>
      { 'of-the-first-kind' => 'shipping', 'of-the-second-kind' => 'stock', 'that-has-expired' => undef, 'that-was-stopped' => undef });
my %owners = map { $_ => "$_ USER" } qw(shipping stock late);

section 'Kong', { 'Shipping desk' => 'shipping USER', stock => 'stock', late => 'late' }, @keys;
section 'APISIX',                    \%owners,                        @keys;
section 'An nginx map',              { %owners{qw(shipping stock)} }, @keys;
section 'A table of keys or hashes', \%owners,                        @keys;

subtest 'moving to another Redis' => sub {
    my $new = $gateway->sibling(redis => undef);

    run_lines('scrubbe import users.csv roles.csv');

    my ($status, $output) =
      run_lines(delete $lines_of{'Exporting users, and moving to another Redis'}, NEW_GATEWAY => 'http://127.0.0.1:' . $new->port);

    is $status, 0, 'succeeds' or diag $output;
    is_deeply [scalar keys exported($new)->%*, exported($new)], [9, exported($gateway)], 'and loses nothing';
};

is_deeply [keys %lines_of], [], 'every section was run';

done_testing;
