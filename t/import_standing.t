# Import: the ways in which a row says blocked, deleted or unverified.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Transfer qw(exported import_file json_lines);

my $gateway = Scrubbe::Gateway->new;

my ($past, $future) = (time - 86_400, time + 86_400);
my ($YES,  $NO)     = (\1, \0);

sub import_rows (@rows) {
    $gateway->redis->flush;
    return import_file($gateway, json_lines map { { id => 0 + $_, email => "u$_\@example.com", $rows[$_]->%* } } keys @rows);
}

sub arrive_as ($standing, @rows) {
    is_deeply import_rows(@rows)->{failed}, [], 'all are taken';

    my $users = exported($gateway);

    for my $i (keys @rows) {
        my ($active, $verified) = $users->{$i}->@{qw(isActive emailVerified)};
        is join(' ', $active ? () : 'blocked', $verified ? () : 'unverified') || 'active', $standing, to_json($rows[$i]);
    }
    return;
}

subtest 'blocked' => sub {
    arrive_as blocked => (
        (map { { $_ => $YES } } qw(blocked isBlocked banned is_locked LockedOut IsDeleted suspended disabled
              account_locked user_is_banned inactive deactivated archived block account_expired)),
        (map { { disabled => $_ } } 1, '1', 't', 'TRUE', ' yes', 'Y', 17, -1, iso_time($past)),
        (map { { $_ => $NO } } qw(is_enabled account_non_locked accountNonExpired accountEnabled activated)),
        (map { { $_ => iso_time($past) } } qw(deleted_at lockedAt banned_on suspended_since date_deleted discarded_at)),
        (map { { deleted_at => $_ } } $past, $past * 1000, "$past", '2020-02-03 04:05:06', '03.02.2020',
            { '$date' => iso_time($past) }, { '$date' => { '$numberLong' => "${past}000" } }),
        (map { { $_ => iso_time($future) } } qw(banned_until LockoutEnd LockoutEndDateUtc locked_until ban_expires)),
        (map { { banned_until => $_ } } $future, 'infinity', '9999-12-31T23:59:59.9999999+00:00', -1),
        (map { { status => $_ } } 'suspended', 'BANNED', ' Locked out', 'deleted', 'inactive'),
        { state => 'disabled' }, { account_status => 'blocked' },
        (map { { $_ => 1 } } qw(deleted_flag del_flag is_delete login_disabled blacklisted soft_deleted)),
        (map { { $_ => iso_time($past) } } qw(deleted_ts delete_time DeletedOnUtc revocation_date)),
        (map { { $_ => iso_time($future) } } qw(LockoutEndUtc banned_until_utc ban_expiration ban_end_time lockout)),
        (map { { status => $_ } } qw(not_active ldap_blocked permanently_banned)),
        { ban_status => 'banned' }, { active_flag => 'N' }, { is_deleted => { type => 'Buffer', data => [1] } },
        { is_deleted => 'base64:type16:AQ==' }, { deleted_at => 'Mon, 03 Feb 2020 04:05:06 GMT' },
        { is_active => $YES, blocked => $YES }, { status => 'active', deleted => 1 },
    );
};

subtest 'unverified' => sub {
    arrive_as unverified => (
        (map { { $_ => $NO } } qw(emailVerified email_verified EmailConfirmed isVerified confirmed is_email_verified
              verified_email)),
        { email_verified => 0 }, { unverified => $YES }, { status => 'UNCONFIRMED' }, { email_status => 'unverified' },
        (map { { status => $_ } } qw(email_unverified pending_email_verification awaiting_confirmation)),
        { email_validated => $NO }, { email_activated => $NO }, { verified => { email => $NO } }, { verification => 'unverified' },
        { email_verified => $NO, verified => $YES }, { verified_at => '0000-00-00 00:00:00' },
    );
};

subtest 'both' => sub { arrive_as 'blocked unverified' => { banned => 1, emailVerified => $NO } };

subtest 'neither' => sub {
    arrive_as active => (
        (map { { $_ => undef } } qw(blocked deleted_at banned_until emailVerified email_confirmed_at status)),
        (map { { $_ => '' } } qw(blocked deleted_at banned_until emailVerified email_confirmed_at status)),
        (map { { deleted => $_ } } $NO, 0, 'f', 'no', 'NULL'),
        (map { { deleted_at => $_ } } 0, '0000-00-00 00:00:00', '0001-01-01T00:00:00Z', '1970-01-01 01:00:00',
            { Time => '0001-01-01T00:00:00Z', Valid => $NO }),
        (map { { banned_until => $_ } } iso_time($past), $past),
        (map { { status => $_ } } 'active', 'gold', 0, 3, $YES, { code => 1 }),
        { email_confirmed_at => iso_time($past) }, { emailVerified => iso_time($past) },
        { email_verified => $YES, verified => $NO }, { verified => { email => $YES, phone => $NO } },
        (map { { deleted_at => $_ } } '1970-01-01 00:00:00 UTC', '0001-01-01 00:00:00 +0000 UTC', -62_135_596_800, '0.0',
            '9999-12-31 23:59:59', 'infinity', { '$date' => { '$numberLong' => '-62135596800000' } }),
        (map { { locked_until => $_ } } '2020-02-03 04:05:06.0000000 +01:00', '2020-02-03 04:05:06 UTC'),
        (map { { verified_at => $_ } } 'Mon, 03 Feb 2020 04:05:06 GMT', { _seconds => $past }, "/Date(${past}000)/"),
        (map { { created_at => $_ } } '0001-01-01T00:00:00', '1970-01-01 00:00:00'),
        { is_deleted => 'base64:type16:AA==' }, { blocked => '[]' }, { unconfirmed_email => 'next@example.com' },
        { status => 'unblocked' }, { active_at => 0 }, { verification_status => 'gold' }, { block => 12 }, { status_at => 'deleted' },
        { LockoutEnabled => $YES, TwoFactorEnabled => $NO, PhoneNumberConfirmed => $NO, credentials_non_expired => $NO },
        { blocked => ['someone else'], blocked_users => 3, email_blocked => $YES, state => 'CA', block => 'B' },
    );
};

subtest 'a value that may mean blocked' => sub {
    my $report = import_rows({ banned => 'maybe' }, { locked_until => '03/02/2031' }, { deleted => { by => 'x' } });

    is $report->{created}, 0, 'is not imported';
    is_deeply [map { $_->{message} =~ /^(\w+) must be true, false or a time/ } $report->{failed}->@*],
      [qw(banned locked_until deleted)], 'and its column is named';
};

subtest 'ignoredFields' => sub {
    is_deeply import_rows({ first_name => 'A', last_name => undef, blocked => $NO, status => 'active' })->{ignoredFields}, [],
      'is empty where all were used';
    is_deeply [sort { $a cmp $b } import_rows({ plan => 1, user_id => 9, name => 'A B' }, { plan => 2, status => 'gold', meta => [1] })
          ->{ignoredFields}->@*], [qw(meta name plan status user_id)], 'names each other column once';
    is scalar import_rows({ map { ("c$_" => 1) } 1 .. 300 })->{ignoredFields}->@*, 200, 'up to a limit';

    like import_rows({ map { ("c$_" => 1) } 1 .. 4095 })->{failed}[0]{message}, qr/at most 4096 fields/, 'and so is a row';

    import_rows({});

    my $export = json_lines values exported($gateway)->%*;
    is_deeply import_file($gateway, $export)->{ignoredFields}, [], 'an export has none';
};

subtest 'import/check' => sub {
    import_rows({}, {});

    my $before = exported($gateway);
    my $file   = json_lines({ email => 'u0@example.com' }, { id => 1, email => 'other@example.com' },
        { email => 'new@example.com', plan => 1 }, { id => 7, email => 'u1@example.com' }, { email => 'none' });
    my @keys  = $gateway->redis->all_keys;
    my $check = $gateway->admin(POST => 'import/check', body => $file);

    like $check->json->{message}, qr/^Nothing was changed.* 1 created, 1 skipped, 3 failed/, 'says what would happen';
    is_deeply [exported($gateway), scalar $gateway->redis->all_keys], [$before, scalar @keys], 'and writes nothing';
    is_deeply import_file($gateway, $file), $check->data, 'the import then does just that';
    is_failure $gateway->post('/api/v1/admin/import/check', body => $file), 401, 'it is for admins';
};

done_testing;
