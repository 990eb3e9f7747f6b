# Data in format 2, as it was first written, opens whole; and only those who need
# it have it. A release that fails this needs a migration, not new data here.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key key_path);
use Scrubbe::Transfer qw(exported import_file);

my $gateway = Scrubbe::Gateway->new;
my $redis   = $gateway->redis;

my $owner = { id => 'backup' };
my $user  = '2pvnoV2Hv9jUTYvF';
my $later = time + 3600;

my %key = (
    ours      => 'sk_test_EBoC8sRgww7w2pvnoV2Hv9jUTYvFMkSIhYLIBFv7RffLXuRoj4X8YuZZfBbn4QQJUfI',
    successor => 'sk_test_A1dwYRyeMbIm2pvnoV2Hv9jUTYvFsnriauzrVgDQSXrynxxDn95UWXmJF8ShZEGOxOH',
    map { $_ => "format-two-key-that-is-$_" } qw(imported rotated deleted),
);

my %hash = (
    ours      => 'kZIYO_Wb3ZGqXHGfSUnUrYu0qQ_cKp85gmcZQOo5wmM',
    successor => '5gX-csAU9EQW2tcpqtZvqY6pWrTE8JrSl-lohRYHECU',
    imported  => 'XFrtc3pbqpN3CAQNQmT-rLzXcEr2sFuZFLHomlWXcFs',
    rotated   => 'xvEbISW68hCB5-mUEDMlTvLvONP2q5PK1UrRWU9gtvw',
    deleted   => '-e-QvdQle36T3pAcinz8hSrwXRupuUnOICj7kHvL2kY',
);

my %entry = (
    imported => "suPUmshSv5v1${user}H2tpgSmunFub",
    rotated  => "A1dwYRyeMbIm${user}O2CqjFh3JrYD",
    deleted  => "bm2n83P00QPi${user}5V5vFNxPBjYY",
);

my $grants = "active\t0\tDEVELOPMENT\tincidents:read";

$redis->command(
    HSET     => "scrubbe:{$user}:user",
    identity => "2\t1\tbackup\t\tENGINEER",
    type     => 'service',
    name     => 'Backup job',
    verified => 1,
    created  => '1700000000000',
    revision => 'JBVoZIHZci2z',

    'key:EBoC8sRgww7w' => "0\t$hash{ours}\t\t0\t$grants\t1700000001000\tours",
    'key:suPUmshSv5v1' => "0\t$hash{imported}\t\t0\t$grants\t1700000002000\timported\t$hash{imported}",
    'key:A1dwYRyeMbIm' =>
      "0\t$hash{successor}\t$hash{rotated}\t${later}000\t$grants\t1700000003000\trotated\t$hash{rotated}",

    map { ("imported:$hash{$_}" => $entry{$_}) } qw(imported rotated),
);

$redis->command(HSET => "scrubbe:{$user}:retired", map { $hash{$_} => 1 } qw(rotated deleted));
$redis->command(SET  => 'scrubbe:{zXnpNyX8gWuIIoFo}:key', $entry{imported});
$redis->command(SET  => 'scrubbe:{fmEVY57FuYN3LkBK}:key', $entry{rotated});
$redis->command(SET  => 'scrubbe:{3cJIsOHE67ZQqB2o}:key', $entry{deleted});

my $common = '"environment":"DEVELOPMENT","scopes":["incidents:read"],"state":"active","expiresAt":null,"lastUsedAt":null';
my $until  = iso_time($later);
my $row    = <<"END";
{"id":"backup","type":"service","name":"Backup job","roles":["ENGINEER"],"isActive":true,
 "emailVerified":true,"createdAt":"2023-11-14T22:13:20.000Z","apiKeys":[
  {"id":"A1dwYRyeMbIm$user","name":"rotated",$common,"createdAt":"2023-11-14T22:13:23.000Z",
   "hash":"$hash{successor}","oldHash":"$hash{rotated}","oldHashUntil":"$until","importedHash":"$hash{rotated}"},
  {"id":"suPUmshSv5v1$user","name":"imported",$common,"createdAt":"2023-11-14T22:13:22.000Z",
   "hash":"$hash{imported}","oldHash":null,"oldHashUntil":null,"importedHash":"$hash{imported}"},
  {"id":"EBoC8sRgww7w$user","name":"ours",$common,"createdAt":"2023-11-14T22:13:21.000Z",
   "hash":"$hash{ours}","oldHash":null,"oldHashUntil":null}
 ],"scrubbeFormat":2}
END

sub keys_work () {
    is $gateway->get('/', key => $key{$_})->status, 200, "$_ works" for qw(ours imported rotated successor);
    is_refused $gateway, [GET => '/', key => $key{deleted}], 401, 'deleted';
    return;
}

subtest 'the data in Redis' => sub {
    is_deeply exported($gateway), { backup => from_json($row) }, 'has every field';
    keys_work;

    is admin_creates_key($gateway, $owner, key => $key{imported})->data->{id}, "suPUmshSv5v1$user",
      'an imported key is known';
    is_failure admin_creates_key($gateway, $owner, key => $key{deleted}), 409, 'and so is a retired one';
};

subtest 'the exported row' => sub {
    $redis->flush;
    is import_file($gateway, $row)->{created}, 1, 'is imported';
    keys_work;
};

subtest 'an unverified import, with a key that has no scopes' => sub {
    $redis->flush;
    $redis->command(SET => 'scrubbe:{zXnpNyX8gWuIIoFo}:key', $entry{imported});
    $redis->command(
        HSET     => "scrubbe:{$user}:user",
        identity => "2\t1\tbackup\tbackup\@example.com\tVIEWER\t1",
        verified => 0,
        created  => '1700000000000',
        revision => 'JBVoZIHZci2z',

        "imported:$hash{imported}" => $entry{imported},
        'key:suPUmshSv5v1'         =>
          qq(0\t$hash{imported}\t\t0\tactive\t0\tDEVELOPMENT\t"owner"\t1700000002000\timported\t$hash{imported}),
    );

    is_refused $gateway, [GET => '/', key => $key{imported}], 403, 'is locked out';

    my $exported = to_json(exported($gateway)->{backup});

    like $exported, qr/"scopes":\[\].*"emailVerified":false.*"scrubbeFormat":2/, 'and exported';
    $redis->flush;
    import_file($gateway, $exported);
    $gateway->admin(PATCH => 'users/backup', json => { emailVerified => \1 });
    is passed_on($gateway, GET => '/', key => $key{imported})->header('X-Scrubbe-Scopes'), 'incidents:read',
      "once verified, the key has its owner's";
};

subtest 'a person' => sub {
    $redis->flush;

    my $person   = $gateway->signed_in_user;
    my ($stored) = $redis->all_keys('*:user');
    my $formats  = sub {
        return join ' ', substr($redis->command(HGET => $stored, 'identity'), 0, 1),
          exported($gateway)->{ $person->{id} }{scrubbeFormat};
    };

    my $ours = admin_creates_key($gateway, $person)->data;
    $gateway->admin(POST => key_path($person, $ours) . '/rotate');

    my %field  = $redis->command(HGETALL => $stored)->@*;
    my $serial = substr $ours->{id}, 0, 12;

    is $formats->(), '1 1', "stays in format 1 with a key of an admin's making";
    is join(' ', sort keys %field), "claim created first_name identity key:$serial last_name password revision verified",
      'with no new field';
    is $field{"key:$serial"} =~ tr/\t//, 9, 'and no new part';

    my @imported = map { admin_creates_key($gateway, $person, key => random_text(30))->data } 1, 2;

    is $formats->(), '2 2', 'has format 2 with an imported key';
    is $gateway->get('/', bearer => $person->{accessToken})->status, 200, 'keeps their session';
    is_success $gateway->auth('refresh-token' => { %$person{refreshToken} }), 200, 'and refreshes it';

    $gateway->admin(DELETE => key_path($person, $imported[0]));
    is $formats->(), '2 2', 'while one is left';
    $gateway->admin(DELETE => key_path($person, $imported[1]));
    is $formats->(), '1 1', 'and format 1 again without';
};

done_testing;
