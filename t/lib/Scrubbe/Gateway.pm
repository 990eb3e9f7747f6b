package Scrubbe::Gateway;

# nginx, Redis and an upstream named "app", and a client for them. Options:
#
#   locations   added to the default server, which has scrubbe_auth on, the
#               auth, keys and admin APIs, and / proxied to the upstream
#   server      in place of all that
#   http, main  more directives; one in http replaces its default below
#   listen      parameters of the listen directive
#   example     true: load nginx.conf.example instead
#   bare        true: no default directives, and so no Redis
#   files       { NAME => CONTENT }, written beside nginx.conf
#   environment { NAME => VALUE }, added to nginx's
#   redis, upstream, jwt_key, admin_key    to share with another gateway
#   redis_options, workers, connections, log_level (notice, info or debug)
#
# In the snippets, %DIR% is the gateway's folder and %PORT% its port.

use v5.36;

use parent 'Scrubbe::Api';

use Carp qw(croak);

use Scrubbe::Nginx;
use Scrubbe::Process;
use Scrubbe::Redis;
use Scrubbe::Upstream;
use Scrubbe::Util qw(free_port random_text read_file temp_dir wait_until write_file);

my $ROLES = <<'END';
scrubbe_role ADMIN    *;
scrubbe_role ENGINEER incidents:read incidents:write;
scrubbe_role VIEWER   incidents:read;
END

my $SERVER = <<'END';
scrubbe_auth on;
location /api/v1/auth/   { scrubbe_api auth; }
location /api/v1/apikey/ { scrubbe_api keys; }
location /api/v1/admin/  { scrubbe_api admin; }
END

sub new ($class, %option) { return $class->prepare(%option)->start }

# Writes the configuration, and starts no nginx.
sub prepare ($class, %option) {
    my $self = bless {
        port      => free_port(),
        dir       => temp_dir(),
        jwt_key   => random_text(48),
        admin_key => random_text(48),
        workers   => 1,
        log_level => 'info',
        map { $_ => '' } qw(main http locations listen redis_options),
    }, $class;

    $self->{nginx} = Scrubbe::Nginx->new($self->{dir});
    return $self->configure(%option);
}

# Another gateway with the same Redis, upstream, keys and configuration.
sub sibling ($self, %option) {
    my %shared = %$self;
    delete @shared{qw(port dir nginx)};
    return ref($self)->new(%shared, %option);
}

sub redis    ($self) { return $self->{redis}    //= Scrubbe::Redis->any_kind }
sub upstream ($self) { return $self->{upstream} //= Scrubbe::Upstream->new }
sub jwt_key  ($self) { return $self->{jwt_key} }
sub dir      ($self) { return $self->{dir} }
sub nginx    ($self) { return $self->{nginx} }
sub logs     ($self) { return $self->{nginx}->logs }

# Each line is "METHOD URI STATUS $scrubbe_status".
sub access_log ($self) { return read_file("$self->{dir}/access.log") }

sub start ($self) {
    $self->{nginx}->start(%{ $self->{environment} // {} });
    return $self;
}

sub stop        ($self) { return $self->{nginx}->stop }
sub test_config ($self) { return $self->{nginx}->test_config }

sub reload ($self, %option) {
    $self->configure(%option)->nginx->reload;
    return $self;
}

sub wait_for_log ($self, $pattern) {
    return wait_until "the log matches $pattern", sub { $self->logs =~ $pattern };
}

# Changes options, and writes the files again.
sub configure ($self, %option) {
    @$self{ keys %option } = values %option;

    my %files = (
        'jwt.key'   => "$self->{jwt_key}\n",
        'admin.key' => "$self->{admin_key}\n",
        %{ $self->{files} // {} },
    );

    chmod 0600, write_file("$self->{dir}/$_", $files{$_}) for keys %files;

    my $config = $self->{example} ? $self->_example() : $self->_config();
    $config =~ s/%DIR%/$self->{dir}/g;
    $config =~ s/%PORT%/$self->{port}/g;
    write_file("$self->{dir}/nginx.conf", $config);

    return $self;
}

# A busy machine must not look like an outage.
sub _redis_arguments ($self) {
    my $options = $self->{redis_options};
    $options .= ' timeout=10s' if $options !~ /timeout=/;
    return $self->redis->address . " $options";
}

# The directives that go in http, less those that the test gives itself.
sub defaults ($self) {
    my $lacks = sub ($directive) { return $self->{http} !~ /\b$directive\s/ };
    my @lines;

    push @lines, 'upstream app { server ' . $self->upstream->address . ' max_fails=0; }'
      if $lacks->('upstream app');
    return "@lines" if $self->{bare};

    push @lines, 'scrubbe_redis ' . $self->_redis_arguments . ';'
      if $lacks->('scrubbe_redis');
    push @lines, "scrubbe_${_}_key $self->{dir}/$_.key;"
      for grep { $lacks->("scrubbe_${_}_key") } qw(jwt admin);
    push @lines, "scrubbe_lease $ENV{SCRUBBE_LEASE};"
      if $ENV{SCRUBBE_LEASE} && $lacks->('scrubbe_lease');
    push @lines, $ROLES if $lacks->('scrubbe_role');

    return join "\n", @lines;
}

sub _server ($self) {
    return $self->{server}    if defined $self->{server};
    return $self->{locations} if $self->{bare};

    return $SERVER . $self->{locations} if $self->{locations} =~ m{location / };
    return $SERVER . $self->{locations} . "\nlocation / { proxy_pass http://app; }";
}

sub _config ($self) {
    my $module   = Scrubbe::Nginx::module();
    my $load     = $module ? qq{load_module "$module";} : '';
    my $defaults = $self->defaults;
    my $outcome  = $self->{bare} ? '-' : '$scrubbe_status';
    my $server   = $self->_server;

    my $connections = $self->{connections} // 1024;

    my $temp_paths = join "\n",
      map { "${_}_temp_path $_;" } qw(client_body proxy fastcgi uwsgi scgi);

    return <<~"END";
        $load
        worker_processes $self->{workers};
        pid nginx.pid;
        error_log error.log $self->{log_level};
        $self->{main}
        events { worker_connections $connections; }
        http {
        $temp_paths
        log_format outcome '\$request_method \$uri \$status $outcome';
        access_log access.log outcome;
        $defaults
        $self->{http}
        server {
        listen 127.0.0.1:%PORT% $self->{listen};
        $server
        }
        }
        END
}

sub _example ($self) {
    my ($status, $config) = Scrubbe::Process->run(
        ['src/demo/localize-example'],
        env => {
            SCRUBBE_MODULE   => Scrubbe::Nginx::module(),
            SCRUBBE_PORT     => $self->{port},
            SCRUBBE_REDIS    => $self->_redis_arguments,
            SCRUBBE_UPSTREAM => $self->upstream->address,
            SCRUBBE_WORKERS  => $self->{workers},
        });

    croak $config if $status;
    return $config =~ s/^http \{$/http {\n$self->{http}/mr;
}

1;
