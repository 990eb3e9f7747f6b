package Bench::Servers;

# The gateways under test. Each has one worker, on the first core; Redis, the
# upstream and wrk share the second. A server is a hash of port, pid and, where
# it has them, gateway, redis, and nodes (each a redis and its pid).

use v5.36;

use Carp qw(croak);
use Cwd  qw(getcwd);

use Scrubbe::Cluster;
use Scrubbe::Gateway;
use Scrubbe::Process;
use Scrubbe::Redis;
use Scrubbe::Util qw(free_port read_file wait_for_port wait_until);

our ($GATEWAY_CORE, $OTHER_CORE) = (0, 1);

my $PEERS       = getcwd() . '/t/bench/peers';
my $LUA_MODULES = join "\n",
  map { "load_module /usr/lib/nginx/modules/${_}_module.so;" } qw(ndk_http ngx_http_lua);

my $TUNING = <<'END';
access_log off;
keepalive_requests 1000000000;
proxy_http_version 1.1;
proxy_set_header Connection "";
END

my $LOCATIONS = <<'END';
location /gif   { empty_gif; }
location /proxy { proxy_pass http://app; }
END

sub _pin ($pid, $core) {
    my ($status, $output) = Scrubbe::Process->run(['taskset', '-pc', $core, $pid]);
    croak $output if $status;
    return $pid;
}

sub _nginx ($self, $core, %option) {
    # Even unused, the module would add its handlers and filters to a peer's cost.
    local $ENV{SCRUBBE_MODULE} = $option{bare} ? '' : $ENV{SCRUBBE_MODULE};

    my $port    = $self->{upstream}{port} // free_port();
    my $gateway = Scrubbe::Gateway->new(
        %option,
        log_level => 'notice',
        http      => ($option{http} // '') . <<~"END");
            upstream app { server 127.0.0.1:$port; keepalive 256; keepalive_requests 1000000000; }
            END
    my ($worker) = $gateway->nginx->worker_pids;

    return { gateway => $gateway, port => $gateway->port, pid => _pin($worker, $core) };
}

sub _redis ($class = 'Scrubbe::Redis', $config = 'appendfsync everysec') {
    my $redis = $class->new(config => "auto-aof-rewrite-percentage 0\n$config");
    my @nodes = map { +{ redis => $_, pid => _pin($_->command(qw(INFO server)) =~ /process_id:(\d+)/, $OTHER_CORE) } }
      $redis->can('nodes') ? $redis->nodes : $redis;

    return (redis => $redis, nodes => \@nodes);
}

sub new ($class, $credentials) {
    my $self = bless { credentials => $credentials, counting => [], counted => 0 }, $class;

    $self->{upstream} =
      $self->_nginx($OTHER_CORE, bare => 1, server => "$TUNING location / { empty_gif; }");
    return $self;
}

sub bare ($self) {
    return $self->_nginx($GATEWAY_CORE, bare => 1, server => $TUNING . $LOCATIONS);
}

# Options: redis (its configuration), cluster (true for one of three primaries), http,
# global (that group's parameters), credentials (in place of the usual ones), parts (as
# for Bench::Credentials) and counted (the group whose count is checked).
sub scrubbe ($self, %option) {
    my %redis       = _redis($option{cluster} ? 'Scrubbe::Cluster' : 'Scrubbe::Redis', $option{redis} // ());
    my $global      = $option{global}      // 'window=1d';
    my $credentials = $option{credentials} // $self->{credentials};

    $credentials->store($redis{redis}, %{ $option{parts} // {} });

    my $server = $self->_nginx(
        $GATEWAY_CORE,
        redis   => $redis{redis},
        jwt_key => $credentials->secret,
        http    => ($option{http} // '') . <<~"END",
            scrubbe_limit_group global  limit=1000000000 $global;
            scrubbe_limit_group api_key limit=1000000000 window=1d;
            scrubbe_limit_group auth    limit=1000000000;
            scrubbe_limit_group tight   limit=200 window=1d;
            END
        server => $TUNING . $LOCATIONS . <<~'END');
            scrubbe_auth on;
            scrubbe_require_scope incidents:read;
            location /api/v1/auth/  { scrubbe_api auth; }
            location /api/v1/apikey/ { scrubbe_api keys; }
            location /api/v1/admin/ { scrubbe_api admin; }
            location /tight         { scrubbe_limit tight api_key; empty_gif; }
            location = /served      { scrubbe_auth off; stub_status; }
            END

    return $self->_counting({ %$server, %redis, counters => '*:n:' . ($option{counted} // 'global') . '*' });
}

sub lua ($self) {
    my %redis  = _redis();
    my $port   = $redis{redis}->port;
    my $secret = $self->{credentials}->secret;

    $self->{credentials}->store_logins($redis{redis});

    my $sha    = $redis{redis}->command(SCRIPT => 'LOAD', read_file("$PEERS/count.lua"));
    my $server = $self->_nginx(
        $GATEWAY_CORE,
        bare => 1,
        main => $LUA_MODULES,
        http => <<~"END",
            lua_package_path "$PEERS/?.lua;;";
            init_by_lua_block { require('gateway').configure('$secret', $port, '$sha') }
            END
        server => $TUNING . $LOCATIONS . <<~'END');
            access_by_lua_block { require('gateway').check() }
            location = /served { access_by_lua_block { return } stub_status; }
            END

    return $self->_counting({ %$server, %redis, counters => 'count:*' });
}

sub haproxy ($self) {
    my $port    = free_port();
    my $process = Scrubbe::Process->new(
        ['taskset', '-c', $GATEWAY_CORE, 'haproxy', '-db', '-f', "$PEERS/haproxy.cfg"],
        env => {
            PORT          => $port,
            UPSTREAM_PORT => $self->{upstream}{port},
            SECRET        => $self->{credentials}->secret,
        });

    wait_for_port($port);
    return { process => $process, port => $port, pid => $process->pid };
}

sub _counting ($self, $server) {
    push @{ $self->{counting} }, $server;
    $server->{expected} = 0;
    return $server;
}

# How many requests nginx has taken, once it has finished them; not these.
sub served ($server) {
    my $status = wait_until 'nginx is idle', sub {
        my $body = $server->{gateway}->get('/served')->body;

        $server->{asked}++;
        return $body =~ /Writing: 1 / && $body;
    };

    return ($status =~ /^ \d+ \d+ (\d+)/m)[0] - $server->{asked};
}

sub _count ($server) {
    my $count = 0;

    for my $client (map { $_->{redis}->client } @{ $server->{nodes} }) {
        $count += $client->command(GET => $_) for @{ $client->command(KEYS => $server->{counters}) };
    }

    return $count;
}

sub _check_count ($self, $server) {

    # So that it gives back the units of any leases.
    $server->{gateway}->stop;

    my $counted = _count($server);

    $counted == $server->{expected}
      or croak "Redis counted $counted requests, but $server->{expected} were served";
    $self->{counted} += $counted;
    return;
}

# Checks its counters and lets it go.
sub retire ($self, $server) {
    $self->_check_count($server);
    $self->{counting} = [grep { $_ != $server } @{ $self->{counting} }];
    return;
}

# Returns how many requests were counted in all.
sub check_counts ($self) {
    $self->retire($_) for @{ [@{ $self->{counting} }] };
    return $self->{counted};
}

# A line of the worker's /proc status, in MiB.
sub memory ($server, $name) {
    return (read_file("/proc/$server->{pid}/status") =~ /^$name:\s*(\d+)/m)[0] / 1024;
}

1;
