# Import and export go on through a reload, and fail openly when they must.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Transfer qw(exported import_file many_users);

my $USERS = 5000;

# A small send buffer makes a client that does not read hold the export up.
my $gateway = Scrubbe::Gateway->new(
    redis  => Scrubbe::Redis->new,
    listen => 'sndbuf=8k',
    http   => 'scrubbe_audit_log off; gzip on; gzip_types application/x-ndjson;',
);
my $redis = $gateway->redis;

sub begin ($method, $route, %option) {
    return $gateway->begin($method, "/api/v1/admin/$route", key => $gateway->admin_key, %option);
}

sub stored () { return scalar(() = $redis->all_keys('*:user')) }

sub calls_of ($command) {
    return $redis->command(qw(INFO commandstats)) =~ /cmdstat_$command:calls=(\d+)/ ? $1 : 0;
}

# Returns the connection of an import whose first writes Redis is holding up.
sub held_import () {
    $redis->flush;
    $redis->command(qw(CLIENT PAUSE 60000 WRITE));

    my $connection = begin(POST => 'import', body => many_users($USERS));
    wait_until 'the import has begun',
      sub { $redis->command(qw(INFO clients)) =~ /^blocked_clients:[1-9]/m };

    return $connection;
}

sub held_export () {
    my $connection = begin(GET => 'export');
    $connection->readable(60);
    return $connection;
}

sub lines_of ($text) { return scalar(() = $text =~ /"scrubbeFormat":1/g) }

subtest 'an import whose client hangs up' => sub {
    my $connection = held_import();

    is $gateway->admin(GET => 'nothing')->status, 404, 'lets others be served';
    $connection->disconnect;
    $redis->command(qw(CLIENT UNPAUSE));

    wait_until 'it is logged', sub { $gateway->access_log =~ /import/ };
    is stored(), $USERS, 'is finished';
};

subtest 'an import during an outage' => sub {
    my $connection = held_import();

    $redis->crash;
    is_failure $connection->response, 503, 'fails';

    $redis->start;
    wait_until 'Redis is back', sub { $gateway->admin(GET => 'users')->status == 200 };

    my $report = import_file($gateway, many_users($USERS));
    is $report->{created} + $report->{skipped}, $USERS, 'and a rerun completes it';
};

subtest 'an import during a reload' => sub {
    my $connection = held_import();

    $gateway->reload;
    $redis->command(qw(CLIENT UNPAUSE));

    is $connection->response->data->{created}, $USERS, 'is finished';
};

subtest 'an import that a second one overtakes' => sub {
    my $other      = $gateway->sibling;
    my $connection = held_import();
    my @workers    = $gateway->nginx->worker_pids;

    kill STOP => @workers;
    $redis->command(qw(CLIENT UNPAUSE));

    my $overtaking = $other->admin(POST => 'import', body => many_users(10));
    kill CONT => @workers;

    is $overtaking->data->{created}, 10, 'loses its claims';
    is_deeply $connection->response->data, { created => $USERS - 10, skipped => 10, failed => [], ignoredFields => [] },
      'and skips those users';
};

subtest 'an export to a slow client' => sub {
    $redis->command(qw(CONFIG RESETSTAT));

    my $connection = held_export();
    is keys exported($gateway)->%*, $USERS, 'lets another export pass it';
    cmp_ok calls_of('hmget'), '<', 1.5 * $USERS, 'since it reads no further ahead';

    $gateway->reload;
    is lines_of($connection->response->body), $USERS, 'and is finished, through a reload';
};

subtest 'an export with gzip' => sub {
    my ($status, $text) = Scrubbe::Process->run([
        qw(curl --silent --compressed --include --header), 'X-API-Key: ' . $gateway->admin_key,
        $gateway->url('/api/v1/admin/export')
    ]);

    like $text, qr/^Content-Encoding: gzip/m, 'is compressed';
    is_deeply [$status, lines_of($text)], [0, $USERS], 'and whole';
};

subtest 'an export whose client hangs up' => sub {
    my $logged = sub { scalar(() = $gateway->access_log =~ /export/g) };

    wait_until 'the earlier ones are logged', sub { $logged->() == 3 };
    held_export()->disconnect;
    ok wait_until('it is logged', sub { $logged->() == 4 }), 'ends';
};

subtest 'an export during an outage' => sub {
    my $socket = held_export()->handle;

    $redis->crash;

    my $bytes = do { local $/ = undef; <$socket> };
    my ($last_line) = $bytes =~ /^(\{.*\})\n\r\n\z/m;

    cmp_ok lines_of($bytes), '<', $USERS, 'stops';
    like $last_line, qr/"success": false/, 'with a line that says so, and no last chunk';
    is_failure $gateway->admin(GET => 'export'), 503, 'one that has not begun is refused';

    $redis->start;
    wait_until 'Redis is back', sub { $gateway->admin(GET => 'users')->status == 200 };
    like import_file($gateway, $last_line)->{failed}[0]{message}, qr/incomplete/,
      'import points that line out';
};

done_testing;
