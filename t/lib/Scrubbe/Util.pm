package Scrubbe::Util;

# Files, ports, time and JSON for the other test modules.

use v5.36;

use Carp     qw(croak);
use Exporter qw(import);
use File::Temp ();
use IO::Socket::INET;
use JSON::PP    ();
use POSIX       qw(strftime);
use Time::HiRes qw(sleep);

our @EXPORT_OK = qw(
  free_port fresh_address from_json iso_time precise_time random_text read_file
  temp_dir time to_json wait_for_port wait_until write_file
);

my $JSON = JSON::PP->new->utf8->canonical->allow_nonref;

sub to_json   ($value) { return $JSON->encode($value) }
sub from_json ($bytes) { return $JSON->decode($bytes) }

sub precise_time : prototype() () { return Time::HiRes::time() }

# Perl's own lags a few milliseconds behind the clock that nginx and Redis read,
# so it can still show the second before a deadline that they have seen pass.
sub time : prototype() () {    ## no critic (BuiltinHomonyms)
    return int precise_time;
}

sub iso_time ($epoch) {
    return strftime('%Y-%m-%dT%H:%M:%S.000Z', gmtime $epoch);
}

sub random_text ($length) {
    my @alphabet = ('a' .. 'z', 0 .. 9);
    return join '', map { $alphabet[rand @alphabet] } 1 .. $length;
}

sub read_file ($path) {
    open my $file, '<:raw', $path or croak "$path: $!";
    my $bytes = do { local $/ = undef; <$file> };
    close $file;
    return $bytes // '';
}

# Returns the path.
sub write_file ($path, $bytes) {
    open my $file, '>:raw', $path or croak "$path: $!";
    print {$file} $bytes;
    close $file or croak "$path: $!";
    return $path;
}

# Removed when the test ends, unless SCRUBBE_KEEP is set.
sub temp_dir () {
    return File::Temp::tempdir('scrubbe-XXXXXX', TMPDIR => 1,
        CLEANUP => !$ENV{SCRUBBE_KEEP});
}

# Returns the condition's first true value, or dies.
sub wait_until ($what, $condition, $seconds = 30) {
    my $deadline = precise_time + $seconds;

    while (precise_time() < $deadline) {
        my $result = $condition->();
        return $result if $result;
        sleep 0.02;
    }

    croak "timed out waiting until $what";
}

sub wait_for_port ($port) {
    wait_until("port $port is open",
        sub { IO::Socket::INET->new("127.0.0.1:$port") });
    return;
}

# A TCP port below the range that the kernel hands out. Holding its UDP twin
# keeps other suites off it, also while our server is down.
sub free_port () {
    state @reservations;

    for (1 .. 1000) {
        my $port    = 10_000 + int rand 20_000;
        my @address = (LocalAddr => "127.0.0.1:$port");

        my $twin = IO::Socket::INET->new(@address, Proto => 'udp') or next;
        IO::Socket::INET->new(@address, Proto => 'tcp') or next;

        push @reservations, $twin;
        return $port;
    }

    croak 'no free port';
}

# A loopback address that no counter of this test has seen.
sub fresh_address () {
    state $count = 0;
    $count++;
    return sprintf '127.77.%d.%d', $count / 250, 1 + $count % 250;
}

1;
