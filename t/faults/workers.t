# nginx reloads and loses a worker, under continuous load.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Load;

my $redis   = Scrubbe::Redis->new;
my $load    = Scrubbe::Load->new(redis => $redis)->start;
my $gateway = $load->gateway;
my $nginx   = $gateway->nginx;
my ($user)  = $load->users;

sub none_linger_ok () {
    my $connections = sub { $redis->command(qw(CLIENT LIST)) =~ tr/\n// };

    return ok wait_until('the old workers have gone',
        sub { $nginx->worker_pids == 2 && $connections->() == 2 + 1 }),
      'two workers are left, with a connection each';
}

subtest '20 reloads' => sub {
    for (1 .. 20) {
        $gateway->reload;
        $load->run_a_while;
    }

    $load->sound_ok('no request fails');
    none_linger_ok;
};

subtest 'a reload while a reply is due' => sub {
    $redis->freeze;
    my $waiting = $gateway->begin(GET => '/', bearer => $user->{accessToken});
    ok !$waiting->readable(0.3), 'the request waits';

    $gateway->reload;
    $redis->thaw;

    is $waiting->response->status, 200, 'and is served';
    $load->sound_ok('like all others');
    none_linger_ok;
};

subtest 'a worker is killed' => sub {
    my ($victim) = $nginx->worker_pids;

    $nginx->expect_alert(qr/worker process $victim exited on signal 9/);
    kill KILL => $victim;
    $gateway->wait_for_log(qr/worker process $victim exited/);

    $load->sound_ok('only its own connections break', 0);
    none_linger_ok;
};

$load->finish_ok;

subtest 'a reload while Redis is away' => sub {
    my @old = $nginx->worker_pids;

    $redis->crash;
    $gateway->reload;

    ok $gateway->wait_for_log(qr/worker process $_ exited with code 0/),
      'reconnecting keeps no old worker alive'
      for @old;
};

done_testing;
