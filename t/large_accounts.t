# Export and import of users with the most and the largest keys.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Digest::SHA qw(sha256_hex);

use Scrubbe::Heavy    qw(give_large_keys);
use Scrubbe::Transfer qw(import_file many_users);

my $USERS = 300;

my $gateway = Scrubbe::Gateway->new(
    redis  => Scrubbe::Redis->new(config => 'appendonly no'),
    listen => 'sndbuf=64k',
    http   => 'scrubbe_audit_log off;',
);
my $redis = $gateway->redis;

# In MiB.
sub peak_memory () {
    my ($worker) = $gateway->nginx->worker_pids;
    return (read_file("/proc/$worker/status") =~ /VmHWM:\s*(\d+)/)[0] / 1024;
}

sub export_rows () {
    my $file = $gateway->dir . '/export';
    my ($status, $output) = Scrubbe::Process->run(
        [qw(curl -fsS -o), $file, -H => 'X-API-Key: ' . $gateway->admin_key, $gateway->url('/api/v1/admin/export')]);

    $status == 0 or BAIL_OUT $output;
    return split /^/, read_file($file);
}

sub digests (@rows) {
    return [sort map { sha256_hex($_) } @rows];
}

import_file($gateway, many_users($USERS));

my @stored = $redis->all_keys('*:user');
my @counts = ((1000) x 4, 100, 8, 1);

give_large_keys($redis, $stored[$_], $counts[$_]) for keys @counts;

my $before = peak_memory;
my @rows   = export_rows;

SKIP: {
    skip 'ASan holds on to freed memory', 1 if $ENV{SCRUBBE_SANITIZE};
    cmp_ok peak_memory() - $before, '<', 32, 'the export takes little memory';
}

is_deeply [sort { $b <=> $a } map { scalar(() = /"hash":/g) } @rows], [@counts, (0) x ($USERS - @counts)],
  'and has a row for each user, with all their keys';

subtest 'import reads what export wrote' => sub {
    $redis->flush;
    is_deeply import_file($gateway, join '', @rows), { created => $USERS, skipped => 0, failed => [], ignoredFields => [] },
      'though scrubbe_max_keys is lower than it was';
    is_deeply digests(export_rows), digests(@rows), 'and loses nothing';
};

# Returns the rest of an export that the function interrupts inside a large row.
sub interrupted ($function) {
    $redis->flush;
    import_file($gateway, many_users(1));
    give_large_keys($redis, $redis->all_keys('*:user'), 1000);

    my $connection = $gateway->begin(GET => '/api/v1/admin/export', key => $gateway->admin_key,
        headers => [Connection => 'close']);
    my $bytes = $connection->bytes;

    $bytes .= $connection->bytes until $bytes =~ /"hash":/;
    $function->();

    while (defined(my $more = $connection->bytes)) { $bytes .= $more }
    return $bytes =~ s/\A.*?\r\n\r\n[[:xdigit:]]+\r\n//sr =~ s/\r\n[[:xdigit:]]+\r\n//gr;
}

subtest 'a user who is deleted while their row is sent' => sub {
    my $text = interrupted sub { $gateway->admin(DELETE => 'users/1') };

    cmp_ok scalar(() = $text =~ /"hash":/g), '<', 1000, 'has only some keys';
    is import_file($gateway, $text)->{created}, 1, 'in a row that is whole';
};

subtest 'an outage while a row is sent' => sub {
    my $text = interrupted sub { $redis->crash };

    $redis->start;
    wait_until 'Redis is back', sub { $gateway->admin(GET => 'users')->status == 200 };

    my $report = import_file($gateway, $text);

    is $report->{created}, 0, 'leaves no row that could pass for the user';
    like $report->{failed}[-1]{message}, qr/incomplete/, 'and a line that says so';
};

done_testing;
