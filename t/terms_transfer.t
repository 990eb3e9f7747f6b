# limits, meta and allowedIps in the storage format, the export and the import.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key key_path);
use Scrubbe::Command  qw(import_text);
use Scrubbe::Transfer qw(exported import_file json_lines);

my $gateway = Scrubbe::Gateway->new;

my %TERMS     = (limits => { global => 7 }, meta => { plan => qq{"paid"\n\x{e9}} });
my %KEY_TERMS = (%TERMS, allowedIps => ['192.0.2.0/24']);

sub stored () {
    my ($name) = $gateway->redis->all_keys('*:user');
    return { $gateway->redis->command(HGETALL => $name)->@* };
}

sub keys_of ($id) { return $gateway->admin(GET => "users/$id/apikeys")->data }

subtest 'a user is in format 2 only while they need it' => sub {
    my $user    = $gateway->create_user;
    my $key     = admin_creates_key($gateway, $user)->data;
    my $before  = stored();
    my $row     = exported($gateway)->{ $user->{id} };
    my $formats = sub { return substr(stored()->{identity}, 0, 1) . exported($gateway)->{ $user->{id} }{scrubbeFormat} };

    for my $change ((map { ["users/$user->{id}", $_] } sort keys %TERMS), map { [key_path($user, $key), $_] } sort keys %KEY_TERMS) {
        my ($path, $field) = @$change;

        $gateway->admin(PATCH => $path, json => { %KEY_TERMS{$field} });
        is $formats->(), '22', "with $field";

        $gateway->admin(PATCH => $path, json => { $field => undef });
        is_deeply [stored(), exported($gateway)->{ $user->{id} }], [$before, $row], 'and as before without';
    }

    my @keys = map { admin_creates_key($gateway, $user, %KEY_TERMS)->data } 1, 2;

    is join(' ', map { $gateway->admin(DELETE => key_path($user, $_)) && $formats->() } @keys), '22 11', 'until the last such key is deleted';
};

subtest 'an export opens whole' => sub {
    $gateway->redis->flush;

    my $user = $gateway->signed_in_user(%TERMS);
    my $key  = admin_creates_key($gateway, $user, %KEY_TERMS)->data;

    $gateway->create_key($user, allowedIps => ['::1']);
    admin_creates_key($gateway, $user, %KEY_TERMS, key => random_text(30));

    my $rows = exported($gateway);
    my $keys = keys_of($user->{id});

    for my $import (sub ($file) { $gateway->redis->flush; import_file($gateway, $file) }, sub ($file) { import_text($gateway, $file) }) {
        $import->(json_lines(values %$rows));
        is_deeply [exported($gateway), keys_of($user->{id})], [$rows, $keys], 'with who has set each list';
        is_refused $gateway, [GET => '/', key => $key->{key}], 403, 'which holds';
    }

    $gateway->redis->flush;
    like import_file($gateway, json_lines({ $rows->{ $user->{id} }->%*, limits => { global => -1 } }))->{failed}[0]{message},
      qr/\Alimits /, 'a damaged one loses no limit in silence';
};

subtest "another system's rows" => sub {
    $gateway->redis->flush;

    my $report = import_file($gateway, json_lines(
        { id => 1, email => '1@example.com', Meta => '{"plan":"paid"}', limits => '{"later": 3.0}',
          apiKeys => [{ key => random_text(30), ip_whitelist => '192.0.2.1, ::1', meta => { a => 'b', c => undef } }] },
        { id => 2, email => '2@example.com', meta => { age => 41 }, limits => [1], apiKeys => [{ key => random_text(30), meta => 'x' }] },
        { id => 3, email => '3@example.com', apiKeys => [{ key => random_text(30), allowedIps => ['office'] }] },
    ));

    is_deeply [sort $report->{ignoredFields}->@*], [qw(apiKeys.meta limits meta)], 'other shapes are named';
    like $report->{failed}[0]{message}, qr/allowedIps must list/, 'a key does not arrive without its restriction';
    is_deeply [map { $gateway->admin(GET => "users/$_")->data->@{qw(limits meta)} } 1, 2], [{ later => 3 }, { plan => 'paid' }, {}, {}],
      'ours is taken, also as text';
    is_deeply [keys_of(1)->[0]->@{qw(allowedIps allowedIpsSetByAdmin meta)}], [['192.0.2.1', '::1'], JSON::PP::true, { a => 'b' }], 'for a key too';
};

subtest 'the command' => sub {
    my $result = import_text($gateway, json_lines(
        { id => 1, email => '1@example.com', %TERMS },
        { id => 2, email => '2@example.com', meta => { age => 41 } }), '--json');

    is_deeply { $gateway->admin(GET => 'users/1')->data->%{qw(limits meta)} }, \%TERMS, 'takes objects from JSON';
    is_deeply [$result->{json}->@{qw(created ignoredFields)}], [2, ['meta.age']], 'and names another shape';

    import_text($gateway, <<~'END', '--keys');
        owner,key,created_at,expires_in_days,allowed_ips,limits
        builds,an-existing-key-of-some-length,2020-01-01,30,192.0.2.1 10.0.0.0/8,"{""api_key"": 9}"
        END
    is_deeply [keys_of('builds')->[0]->@{qw(allowedIps limits expiresAt)}],
      [[qw(192.0.2.1 10.0.0.0/8)], { api_key => 9 }, '2020-01-31T00:00:00.000Z'], 'and keys from CSV';
};

done_testing;
