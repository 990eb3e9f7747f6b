package Scrubbe::Nginx;

# A real nginx with the module. An alert, a crash or a sanitizer's report in its
# log fails the test file.

use v5.36;

use Carp         qw(croak);
use Cwd          qw(getcwd);
use List::Util   qw(any);
use POSIX        ();
use Scalar::Util qw(weaken);
use Test::More   ();

use Scrubbe::Process;
use Scrubbe::Util qw(read_file temp_dir wait_until write_file);

my $TROUBLE = qr/\[alert\]|Sanitizer|runtime error:/;
my $OWNER   = $$;

my (%instances, $troubled);

END {
    if ($$ == $OWNER) {
        $_->_close for grep { defined } values %instances;
        $? ||= 1 if $troubled;
    }
}

sub binary () {
    return $ENV{SCRUBBE_NGINX}
      // (-x '/usr/sbin/nginx' ? '/usr/sbin/nginx' : 'nginx');
}

# Empty when the module is linked in.
sub has_debug () {
    my (undef, $build) = Scrubbe::Process->run([binary(), '-V']);
    return $build =~ /--with-debug/;
}

sub module () {
    return $ENV{SCRUBBE_MODULE} // getcwd() . '/build/ngx_http_scrubbe_module.so';
}

# Such as 1.022001, for comparing.
sub version () {
    my (undef, $output) = Scrubbe::Process->run([binary(), '-v']);
    return sprintf '%d.%03d%03d', $output =~ m{/(\d+)[.](\d+)[.](\d+)};
}

# A stock nginx loads an ASan build only with the runtime preloaded. nginx itself
# leaves memory to the end of the process, so leaks are for the unit tests.
sub environment () {
    return {} if !$ENV{SCRUBBE_SANITIZE};

    state $runtime =
      (Scrubbe::Process->run([qw(gcc -print-file-name=libasan.so)]))[1];

    return {
        LD_PRELOAD    => $runtime =~ s/\n//r,
        ASAN_OPTIONS  => 'detect_leaks=0:detect_odr_violation=0',
        UBSAN_OPTIONS => 'print_stacktrace=1',
    };
}

# Compiles t/lib/NAME.c, and returns the library for LD_PRELOAD.
sub shim ($name, @flags) {
    my $library = temp_dir() . "/$name.so";
    my ($status, $output) =
      Scrubbe::Process->run([qw(cc -shared -fPIC), @flags, "t/lib/$name.c", -o => $library]);

    croak $output if $status;
    return $library;
}

# The lines of a log that mean trouble.
sub trouble_in ($log) {
    return grep { $_ =~ $TROUBLE } split /\n/, $log;
}

sub new ($class, $dir) {
    my $self = bless { dir => $dir, expected => [] }, $class;

    write_file("$dir/error.log", '');
    weaken($instances{$dir} = $self);
    return $self;
}

sub logs ($self) { return read_file("$self->{dir}/error.log") }
sub pid  ($self) { return $self->{process}->pid }

sub expect_alert ($self, $pattern) {
    push @{ $self->{expected} }, $pattern;
    return;
}

sub _command ($self, @more) {
    my $globals = 'daemon off;' . ($> == 0 ? ' user root root;' : '');

    return [binary(), -p => "$self->{dir}/", -c => "$self->{dir}/nginx.conf",
        -e => 'stderr', -g => $globals, @more];
}

# Runs nginx -t; returns whether it passed, and what it said.
sub test_config ($self) {
    my ($status, $output) =
      Scrubbe::Process->run($self->_command('-t'), env => environment());

    if ($status & 127 || trouble_in($output)) {
        Test::More::diag("nginx -t ended with status $status:\n$output");
        $troubled = 1;
    }

    return ($status == 0, $output);
}

# Takes more environment variables.
sub start ($self, %more) {
    my $offset = length $self->logs;
    my %env    = %{ environment() };

    $env{$_} = join ' ', $env{$_} // (), $more{$_} for keys %more;

    $self->{process} = Scrubbe::Process->new($self->_command,
        output => "$self->{dir}/error.log", env => \%env);

    wait_until 'nginx has started', sub {
        my $log = substr $self->logs, $offset;
        $self->{process}->running or croak "nginx did not start:\n" . $self->logs;
        return $log =~ /start worker process \d/;
    };

    return;
}

sub worker_pids ($self) {
    my $log = $self->logs;
    return grep { $log !~ /worker process $_ exited/ }
      $log =~ /start worker process (\d+)/g;
}

# Returns once the old workers have stopped accepting connections.
sub reload ($self) {
    my @old    = $self->worker_pids;
    my $offset = length $self->logs;

    $self->{process}->signal('HUP');

    wait_until 'nginx has reloaded', sub {
        my $log = $self->logs;
        my $new = substr $log, $offset;

        croak "nginx did not reload:\n$new" if $new =~ /\[emerg\]/;
        return !any { $log !~ /\b$_#\d+: gracefully shutting down/ } @old;
    };

    return;
}

# QUIT is graceful, which makes nginx report connections that were leaked.
sub stop ($self, $signal = 'QUIT') {
    my $process = $self->{process} or return;
    return $process->stop($signal, 5);
}

sub _close ($self) {
    return if !delete $instances{ $self->{dir} };

    my $status = $self->stop // 0;
    my $log    = $self->logs;

    my @lines = grep {
        my $line = $_;
        !any { $line =~ $_ } @{ $self->{expected} }
    } trouble_in($log);

    push @lines, "the master process ended with status $status"
      if any { ($status & 127) == $_ } POSIX::SIGSEGV, POSIX::SIGABRT;
    return if !@lines;

    my ($report) = $log =~ /^(.*(?:Sanitizer|runtime error:).*(?:\n.*){0,40})/m;
    Test::More::diag(join "\n", 'Trouble in nginx:', @lines, $report // ());
    $troubled = 1;

    return;
}

sub DESTROY ($self) {
    local ($@, $!) = ('', 0);
    $self->_close if $$ == $OWNER && ${^GLOBAL_PHASE} ne 'DESTRUCT';
    return;
}

1;
