package Scrubbe::Relay;

# Stands between a gateway and a Scrubbe::Redis, as a faulty network would.

use v5.36;

use Carp qw(croak);
use IO::Select;
use IO::Socket::INET;
use Storable    qw(retrieve store);
use Time::HiRes qw(sleep);

use Scrubbe::Process;
use Scrubbe::Util qw(free_port temp_dir);

sub new ($class, $redis) {
    my $self = bless { redis => $redis, port => free_port(), dir => temp_dir() }, $class;

    my $listener = IO::Socket::INET->new(
        LocalAddr => "127.0.0.1:$self->{port}",
        Listen    => 16,
    ) or croak "cannot listen on $self->{port}: $!";

    $self->{process} = Scrubbe::Process->new(sub { $self->_serve($listener) });
    return $self;
}

sub address ($self) { return "redis://127.0.0.1:$self->{port}" }
sub freeze  ($self) { return $self->{process}->signal('STOP') }
sub thaw    ($self) { return $self->{process}->signal('CONT') }

# Spoils the next reply that matches the pattern, in one of these ways:
#
#   cut => 1            closes the connection in its place
#   trickle => SECONDS  sends it a byte at a time, over that long
#   replace => BYTES    sends these in its place
sub spoil ($self, $pattern, %how) {
    store({ pattern => "$pattern", %how }, "$self->{dir}/draft");
    rename "$self->{dir}/draft", "$self->{dir}/order" or croak "rename: $!";
    return;
}

# Returns false to close the connection.
sub _pass_reply ($self, $client, $bytes) {
    my $file  = "$self->{dir}/order";
    my $order = -e $file && retrieve($file);

    return syswrite $client, $bytes if !$order || $bytes !~ $order->{pattern};

    unlink $file;
    return 0 if $order->{cut};
    return syswrite $client, $order->{replace} if $order->{replace};

    for my $byte (split //, $bytes) {
        syswrite $client, $byte;
        sleep $order->{trickle} / length $bytes;
    }

    return 1;
}

sub _serve ($self, $listener) {
    local $SIG{PIPE} = 'IGNORE';

    my $select = IO::Select->new($listener);
    my (%peer, %is_server);

    while (my ($socket) = $select->can_read) {
        if ($socket == $listener) {
            my $client = $listener->accept;
            my $server = IO::Socket::INET->new('127.0.0.1:' . $self->{redis}->port);

            @peer{ $client, $server }      = ($server, $client);
            @is_server{ $client, $server } = (0, 1);
            $select->add($client, $server);
            next;
        }

        my $open = sysread $socket, my $bytes, 1 << 16;

        $open &&= $is_server{$socket}
          ? $self->_pass_reply($peer{$socket}, $bytes)
          : syswrite $peer{$socket}, $bytes;
        next if $open;

        $select->remove($socket, $peer{$socket});
        close $_ for $socket, $peer{$socket};
    }

    return;
}

1;
