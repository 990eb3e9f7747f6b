package Scrubbe::Process;

# A child in a process group of its own. The group is killed when the object
# goes away or the test ends, however it ends.

use v5.36;

use Carp  qw(croak);
use POSIX qw(WNOHANG);

use Scrubbe::Util qw(read_file temp_dir wait_until);

my %owner_of;

for my $name (qw(HUP INT TERM)) {
    $SIG{$name} = sub { exit 1 };    ## no critic (LocalizedPunctuationVars)
}

END {
    kill KILL => -$_ for grep { $owner_of{$_} == $$ } keys %owner_of;
}

# $program is a command as a list, or a function. Options: output (a file that
# is appended to) and env.
sub new ($class, $program, %option) {
    my $output = $option{output} // temp_dir() . '/output';
    my $pid    = fork // croak "fork: $!";

    if ($pid == 0) {
        eval { _become($program, $output, $option{env} // {}); 1 }
          or print {*STDERR} $@;
        POSIX::_exit(127);
    }

    setpgrp $pid, $pid;
    $owner_of{$pid} = $$;

    return bless { pid => $pid, output => $output }, $class;
}

sub _become ($program, $output, $env) {
    setpgrp 0, 0;
    local @SIG{qw(HUP INT TERM)} = ('DEFAULT') x 3;
    local @ENV{ keys %$env } = values %$env;

    open STDIN,  '<',  '/dev/null' or croak "/dev/null: $!";
    open STDOUT, '>>', $output     or croak "$output: $!";
    open STDERR, '>&', \*STDOUT    or croak "stderr: $!";

    if (ref $program eq 'CODE') {
        $program->();
        POSIX::_exit(0);
    }

    exec { $program->[0] } @$program or croak "$program->[0]: $!";
}

# Runs a command to its end; returns its wait status and its output.
sub run ($class, $program, %option) {
    my $process = $class->new($program, %option);
    return ($process->finish($option{timeout} // 60), $process->output);
}

sub pid ($self) { return $self->{pid} }

sub output ($self) {
    return -e $self->{output} ? read_file($self->{output}) : '';
}

sub running ($self) {
    return 0 if defined $self->{status};

    local $? = 0;
    return 1 if waitpid($self->{pid}, WNOHANG) == 0;

    $self->{status} = $?;
    return 0;
}

sub signal ($self, $name) {
    kill $name, $self->{pid} if $self->running;
    return;
}

# Waits for the end, and returns the wait status.
sub finish ($self, $seconds = 30) {
    wait_until("process $self->{pid} ends", sub { !$self->running }, $seconds);
    return $self->{status};
}

# Asks with the signal, then kills what is left of the group.
sub stop ($self, $signal = 'TERM', $seconds = 10) {
    return $self->{status} if ($owner_of{ $self->{pid} } // 0) != $$;

    $self->signal($_) for $signal, 'CONT';

    local $@ = '';
    my $status = eval { $self->finish($seconds) };

    kill KILL => -$self->{pid};
    delete $owner_of{ $self->{pid} };

    return $status // $self->finish;
}

sub DESTROY ($self) {
    $self->stop('KILL') if ${^GLOBAL_PHASE} ne 'DESTRUCT';
    return;
}

1;
