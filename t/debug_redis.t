# The debug log follows the Redis client's decisions, and holds no secret.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Nginx;

plan skip_all => 'nginx is built without --with-debug' if !Scrubbe::Nginx::has_debug();

my $password = random_text(24);
my $redis    = Scrubbe::Redis->new(password => $password);
my $replica  = $redis->new_replica;
my $name     = 'Redis at 127.0.0.1:' . $redis->port;
my $gateway =
  Scrubbe::Gateway->new(redis => $redis, redis_options => 'wait=1', log_level => 'debug');

my $user = $gateway->signed_in_user;
is $gateway->get('/', bearer => $user->{accessToken})->status, 200, 'a request passes';

$redis->stop;
$gateway->wait_for_log(qr/scrubbe redis node down/);

my @lines = grep { /scrubbe/ } split /\n/, $gateway->logs;
my $debug = join "\n", map { /\[debug\].*?: (scrubbe redis .*)/ } @lines;

for my $event (
    'connect', 'handshake done',  'node up', 'topology',
    'route',   'NOSCRIPT resend', 'WAIT',    'WAIT confirmed',
    'close',   'node down')
{
    like $debug, qr/^scrubbe redis $event: .*\Q$name\E/m, $event;
}

is_deeply [grep { /\Q$password\E/ } @lines], [], "no line has Redis's password";
unlike $debug, qr/\Q$user->{email}\E|\Q$user->{id}\E/, 'or an argument or a reply';

done_testing;
