package Bench::Transfer;

# Imports and exports with curl, as an operator would. Each returns the seconds taken.

use v5.36;

use Carp     qw(croak);
use Exporter qw(import);

use Scrubbe::Process;
use Scrubbe::Util qw(from_json random_text read_file temp_dir to_json write_file);

our @EXPORT_OK = qw(export_users import_users transfer);

my $SECONDS_MAX = 900;

sub _users_file ($count) {
    my $hash = '$2b$10$' . random_text(21) . 'e' . random_text(30) . 'e';
    my $row  = to_json({
        id            => '%1$d',
        email         => 'imported%1$d@example.com',
        password_hash => $hash,
        first_name    => 'Test',
        last_name     => 'User',
        role          => 'ENGINEER',
    });

    return write_file(temp_dir() . '/users.jsonl', join '', map { sprintf "$row\n", $_ } 1 .. $count);
}

# meanwhile is given curl's process. Returns the seconds and the response's file.
sub transfer ($server, $route, $meanwhile, @arguments) {
    my $body = temp_dir() . '/body';
    my $curl = Scrubbe::Process->new([
        qw(curl -fsS -w %{time_total}), -o => $body, @arguments,
        -H => 'X-API-Key: ' . $server->{gateway}->admin_key,
        "http://127.0.0.1:$server->{port}/api/v1/admin/$route",
    ]);

    $meanwhile->($curl);
    $curl->finish($SECONDS_MAX) == 0 or croak "$route failed: " . $curl->output;
    return ($curl->output, $body);
}

sub import_users ($server, $count, $meanwhile) {
    my ($seconds, $file) =
      transfer($server, 'import', $meanwhile, qw(-X POST -T), _users_file($count));
    my $body = read_file($file);

    from_json($body)->{data}{created} == $count or croak "not all were imported: $body";
    return $seconds;
}

sub export_users ($server, $count) {
    my ($seconds, $file) = transfer($server, 'export', sub { });
    my $rows = read_file($file) =~ tr/\n//;

    $rows >= $count or croak "only $rows of $count users were exported";
    return $seconds;
}

1;
