# Neither requests, reloads nor a frozen Redis make nginx grow.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Authority;
use Scrubbe::Load;

# In KiB. One leaked allocation for each twentieth request would exceed it.
my $ALLOWANCE = 1024;

# In the error log, the audit lines would be searched again at every reload. Leases are
# short, so that many begin and end.
my $HTTP = 'scrubbe_limit_group tight limit=1 window=1h; scrubbe_audit_log /dev/null;'
  . ' scrubbe_lease 20ms size=1m;';

my $authority = Scrubbe::Authority->new;
my $tls_port  = free_port();
my $redis = Scrubbe::Redis->new(
    config => "appendonly no\n" . $authority->redis_config($tls_port, 'DNS:localhost'));

my $load = Scrubbe::Load->new(
    redis     => $redis,
    workers   => 1,
    log_level => 'notice',
    http      => $HTTP,
    locations => <<'END');
    access_log off;
    location /gif     { empty_gif; }
    location /admin   { scrubbe_require_role ADMIN; empty_gif; }
    location /limited { scrubbe_limit global tight; empty_gif; }
END

my $gateway = $load->gateway;
my $nginx   = $gateway->nginx;

sub mixed_requests ($user) {
    my @token = (bearer => $user->{accessToken});
    my $key   = $gateway->create_key($user);

    return (
        (map { [GET => '/gif', @$_] } (@{ $user->{good} }) x 4, @{ $user->{bad} }),
        [GET => '/gif'],
        [GET => '/gif', bearer => "$user->{accessToken}x"],
        [GET => '/admin',                 @token],
        [GET => '/limited',               @token],
        [GET => '/api/v1/auth/me',        @token],
        [GET => '/api/v1/apikey/apikeys', @token],
        [PATCH => "/api/v1/apikey/$key->{id}", @token, json => { name => 'renamed' }],
        [POST => '/api/v1/apikey/createapikey', @token, json => { name => 1 }],
    );
}

my @requests = map { mixed_requests($_) } $load->users;

my $script = do {
    my $list = join ',', map { to_json($gateway->request_bytes(@$_)) } @requests;

    write_file(temp_dir() . '/mix.lua', <<~"END");
        local all, count = {$list}, 0
        function request()
            count = count + 1
            return all[count % #all + 1]
        end
        END
};

# Returns how many requests were answered.
sub flood ($seconds) {
    my (undef, $output) = Scrubbe::Process->run(
        [qw(wrk -t1 -c64 --timeout 30s), "-d${seconds}s", -s => $script, $gateway->url]);

    return $output =~ /(\d+) requests in/ ? $1 : BAIL_OUT "wrk failed: $output";
}

sub flood_with ($count) {
    my $sent = 0;
    wait_until "$count requests are answered", sub { ($sent += flood(2)) >= $count }, 900;
    return;
}

sub memory_of ($pid) { return read_file("/proc/$pid/status") =~ /^RssAnon:\s*(\d+)/m && $1 }
sub files_of  ($pid) { return scalar(my @files = glob "/proc/$pid/fd/*") }
sub zones_of  ($pid) { return scalar(my @zones = read_file("/proc/$pid/maps") =~ / rw-s /g) }

sub steady_ok ($name, $pid, $action) {
    my $before = memory_of($pid);
    $action->();
    my $after = memory_of($pid);

    return cmp_ok $after - $before, '<', $ALLOWANCE, "$name: from $before to $after KiB";
}

flood_with(50_000);

steady_ok 'a worker, over a million requests', $nginx->worker_pids,
  sub { flood_with(1_000_000) };

is_deeply count_statuses(burst(map { [$gateway, @$_] } @requests)),
  { 200 => 44, 400 => 4, 401 => 16, 403 => 4, 429 => 4 }, 'which were a mix';

$gateway->reload(redis_options => 'timeout=1s');
wait_until 'the old worker has gone', sub { $nginx->worker_pids == 1 };
flood_with(10_000);

steady_ok 'a worker, while Redis is frozen', $nginx->worker_pids, sub {
    $redis->freeze;
    flood(4);
    $redis->thaw;
};

# With TLS and a name, so that a reload has the most to free.
my $address = "rediss://localhost:$tls_port ca_file=" . $authority->file;
$gateway->configure(http => "$HTTP scrubbe_redis $address;");

sub reload ($times) {
    for (1 .. $times) {
        $nginx->reload;
        wait_until 'the old worker has gone', sub { $nginx->worker_pids == 1 };
    }

    return;
}

reload(10);
my $files = files_of($nginx->pid);
my $zones = zones_of($nginx->pid);

steady_ok 'the master, over 100 reloads', $nginx->pid, sub { reload(100) };
is files_of($nginx->pid), $files, 'which leave no file open';
is zones_of($nginx->pid), $zones, 'and no shared memory mapped';

done_testing;
