package Scrubbe::Sentinel;

# A primary, its replica and three Sentinels that monitor it as "main". Options:
# password (of the data) and sentinel_password.

use v5.36;

use List::Util qw(all first);

use Scrubbe::Process;
use Scrubbe::Redis;
use Scrubbe::Resp;
use Scrubbe::Util qw(free_port temp_dir wait_for_port wait_until write_file);

my $SENTINELS = 3;

sub new ($class, %option) {
    my $self    = bless {%option}, $class;
    my $primary = Scrubbe::Redis->new(
        password => $option{password},
        config   => $option{password} ? "masterauth $option{password}" : '');

    $self->{servers}   = [$primary, $primary->new_replica];
    $self->{sentinels} = [map { $self->_start_sentinel($primary) } 1 .. $SENTINELS];

    wait_until 'the Sentinels know the replica and each other', sub {
        all {
            my %view = @{ $self->ask($_, qw(MASTER main)) };
            $view{'num-slaves'} && $view{'num-other-sentinels'} == $SENTINELS - 1;
        } 0 .. $SENTINELS - 1;
    };

    return $self;
}

sub _start_sentinel ($self, $primary) {
    my ($dir, $port) = (temp_dir(), free_port());

    my @lines = (
        'bind 127.0.0.1', "port $port", "dir $dir",
        'sentinel monitor main 127.0.0.1 ' . $primary->port . ' 2',
        'sentinel down-after-milliseconds main 2000',
        'sentinel failover-timeout main 3000',
    );

    push @lines, "sentinel auth-pass main $self->{password}" if $self->{password};
    push @lines, "requirepass $self->{sentinel_password}"
      if $self->{sentinel_password};

    my $process = Scrubbe::Process->new(
        ['redis-sentinel', write_file("$dir/sentinel.conf", join "\n", @lines, '')]);

    wait_for_port($port);
    return { process => $process, port => $port };
}

sub servers   ($self) { return @{ $self->{servers} } }
sub ports     ($self) { return map { $_->{port} } @{ $self->{sentinels} } }
sub processes ($self) { return map { $_->{process} } @{ $self->{sentinels} } }

# Gives no password of the data, which then goes in a password_file=.
sub address ($self) {
    my $password = $self->{sentinel_password} ? ":$self->{sentinel_password}\@" : '';
    return join ' ', (map { "redis://${password}127.0.0.1:$_" } $self->ports),
      'sentinel=main';
}

# A SENTINEL command to the one with this number.
sub ask ($self, $number, @words) {
    my $client = Scrubbe::Resp->new($self->{sentinels}[$number]{port});
    $client->command(AUTH => $self->{sentinel_password}) if $self->{sentinel_password};
    return $client->command(SENTINEL => @words);
}

# As the last Sentinel sees it.
sub primary ($self) {
    my $port = $self->ask(-1, qw(GET-MASTER-ADDR-BY-NAME main))->[1];
    return first { $_->port == $port } $self->servers;
}

sub wait_for_successor ($self, $former) {
    return wait_until 'the Sentinels have promoted the replica', sub {
        my $primary = $self->primary;
        return $primary != $former && $primary;
    }, 90;
}

1;
