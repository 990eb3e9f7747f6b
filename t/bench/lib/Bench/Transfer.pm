package Bench::Transfer;

# Imports and exports with curl or the scrubbe command, as an operator would. Each returns the seconds taken.

use v5.36;

use Carp     qw(croak);
use Exporter qw(import);

use Scrubbe::Process;
use Scrubbe::Util qw(from_json random_text read_file temp_dir to_json write_file);

our @EXPORT_OK = qw(export_users import_table import_users transfer);

my $SECONDS_MAX = 900;

sub _hash () { return '$2b$10$' . random_text(21) . 'e' . random_text(30) . 'e' }

sub _users_file ($count) {
    my $row = to_json({
        id            => '%1$d',
        email         => 'imported%1$d@example.com',
        password_hash => _hash(),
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

# CSV, as PostgreSQL's COPY writes it. Returns the command's peak memory too, in MiB.
sub import_table ($server, $count) {
    my $dir = temp_dir();
    my $row = '%1$d,imported%1$d@example.com,' . _hash() . ',Test,User,"{ENGINEER,VIEWER}",t,2024-03-04 05:06:07.%1$06d+00';

    write_file("$dir/users.csv",
        join '', "id,email,password_hash,first_name,last_name,roles,is_active,created_at\n",
        map { sprintf "$row\n", $_ } 1 .. $count);

    my ($status, $output) = Scrubbe::Process->run(
        [
            qw(/usr/bin/time -f), '%e %M', -o => "$dir/time", qw(build/scrubbe import --json), "$dir/users.csv",
            '--url', "http://127.0.0.1:$server->{port}/api/v1/admin", '--key-file', $server->{gateway}->dir . '/admin.key',
        ],
        timeout => $SECONDS_MAX);

    croak "not all were imported: $output" if $status || from_json($output)->{created} != $count;

    my ($seconds, $kib) = split ' ', read_file("$dir/time");
    return ($seconds, $kib / 1024);
}

sub export_users ($server, $count) {
    my ($seconds, $file) = transfer($server, 'export', sub { });
    my $rows = read_file($file) =~ tr/\n//;

    $rows >= $count or croak "only $rows of $count users were exported";
    return $seconds;
}

1;
