package Scrubbe::Clock;

# A Redis, or a Cluster, whose clock stands still until the test moves it. Times
# are milliseconds. Give a gateway $LONG_SESSIONS, so that they outlast the jumps.

use v5.36;

use Carp qw(croak);

use Scrubbe::Cluster;
use Scrubbe::Nginx;
use Scrubbe::Redis;
use Scrubbe::Util qw(temp_dir time write_file);

our $LONG_SESSIONS = 'scrubbe_token_lifetime refresh=3650d login=3650d;';

sub new ($class) {
    my $self = bless { file => write_file(temp_dir() . '/clock', pack 'q', 0) }, $class;

    local $ENV{LD_PRELOAD} = Scrubbe::Nginx::shim('set_clock', qq{-DCLOCK_FILE="$self->{file}"});

    # A jump must not make the nodes take each other for dead.
    $self->{redis} = $ENV{SCRUBBE_CLUSTER}
      ? Scrubbe::Cluster->new(config => "cluster-node-timeout 1000000000000\n")
      : Scrubbe::Redis->new;

    return $self->move_to((time + 1) * 1000);
}

sub redis ($self) { return $self->{redis} }
sub now   ($self) { return $self->{now} }

sub advance ($self, $milliseconds) { return $self->move_to($self->{now} + $milliseconds) }

sub move_to ($self, $milliseconds) {
    open my $file, '+<:raw', $self->{file} or croak "$self->{file}: $!";
    syswrite $file, pack 'q', $milliseconds * 1000;
    close $file or croak "$self->{file}: $!";

    $self->{now} = $milliseconds;
    return $self;
}

1;
