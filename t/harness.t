# The harness's own promises, without which other files could pass in vain.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(
    bare      => 1,
    workers   => 2,
    locations => 'location / { proxy_pass http://app; }',
);

subtest 'the upstream records what it gets' => sub {
    my $body = 'x' x 100;
    is $gateway->post('/a?b', body => $body, chunked => 1, key => 'k')->body,
      'upstream', 'it answers';

    my @requests = $gateway->upstream->take;
    is_deeply [map { [$_->method, $_->uri, $_->header('X-API-Key'), $_->body] }
          @requests], [['POST', '/a?b', 'k', $body]], 'one request, whole';

    is_deeply count_statuses(burst(([$gateway, GET => '/']) x 300)),
      { 200 => 300 }, 'a burst is answered';
    is scalar $gateway->upstream->take, 300, 'and recorded';
};

subtest 'a reload applies at once' => sub {
    $gateway->reload(locations => 'return 200 $remote_addr;');
    is $gateway->get('/', from => '127.0.0.9')->body, '127.0.0.9',
      'to a client with the chosen address';
};

subtest 'Redis keeps its data over a crash' => sub {
    my $redis = Scrubbe::Redis->new(password => 'secret');
    $redis->command(SET => 'a', "b\r\nc");
    $redis->crash;
    is_deeply $redis->start->command(MGET => 'a', 'none'), ["b\r\nc", undef],
      'read back';
};

subtest "time is not behind Redis's" => sub {
    my $redis = Scrubbe::Redis->new;
    my $next  = time + 1;

    # No pause: a coarse clock is behind only as a second begins.
    1 while $redis->command('TIME')->[0] < $next;
    cmp_ok time, '>=', $next, 'as a second begins';
};

subtest 'a dead worker fails a file, and nothing outlives it' => sub {
    my ($status, $output) = Scrubbe::Process->run([$^X, '-It/lib', '-e', <<~'END']);
        use Scrubbe::Test;
        my $gateway = Scrubbe::Gateway->new(bare => 1);
        kill KILL => $gateway->nginx->worker_pids;
        $gateway->wait_for_log(qr/exited on signal/);
        pass 'master ' . $gateway->nginx->pid;
        done_testing;
        END

    isnt $status, 0, 'the file fails';
    like $output, qr/Trouble in nginx.*exited on signal 9/s, 'and says why';

    my ($master) = $output =~ /ok 1 - master (\d+)/;
    ok $master && !kill(0, $master), 'nginx is gone';
};

done_testing;
