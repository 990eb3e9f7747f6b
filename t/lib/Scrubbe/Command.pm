package Scrubbe::Command;

# Runs build/scrubbe against a gateway. A result has status (the exit status),
# out, err and, where out is JSON, json.

use v5.36;

use Cwd      qw(getcwd);
use Exporter qw(import);

use Scrubbe::Process;
use Scrubbe::Util qw(from_json read_file temp_dir write_file);

our @EXPORT_OK = qw(command_environment import_text on_terminal scrubbe);

my $TOP = getcwd();

# Debian's Python comes first, as for the package.
sub command_environment ($gateway) {
    return (
        PATH                   => "$TOP/build:/usr/bin:$ENV{PATH}",
        SCRUBBE_URL            => 'http://127.0.0.1:' . $gateway->port . '/api/v1/admin',
        SCRUBBE_ADMIN_KEY_FILE => $gateway->dir . '/admin.key',
        LC_ALL                 => 'C.UTF-8',
    );
}

# A reference among the arguments is the text for standard input.
sub scrubbe ($gateway, @arguments) {
    my $dir = temp_dir();

    write_file("$dir/in", join '', map { $$_ } grep { ref } @arguments);

    my ($status, $err) = Scrubbe::Process->run(
        ['sh', '-c', 'cat "$0/in" | scrubbe "$@" > "$0/out"', $dir, grep { !ref } @arguments],
        env => { command_environment($gateway) });
    my $out  = read_file("$dir/out");
    my $json = eval { from_json($out) };

    return { status => $status >> 8, out => $out, err => $err, json => $json };
}

# Imports a file with these bytes into an empty Redis.
sub import_text ($gateway, $bytes, @options) {
    $gateway->redis->flush;
    return scrubbe($gateway, import => write_file(temp_dir() . '/file', $bytes), @options);
}

# Runs it on a terminal, and returns the exit status and all that was shown.
# answers is a list of a prompt and the line to type there, and so on.
sub on_terminal ($gateway, $arguments, @answers) {
    my ($status, $shown) = Scrubbe::Process->run(
        ['python3', "$TOP/t/lib/Scrubbe/terminal.py", @answers, '--', 'scrubbe', @$arguments],
        env => { command_environment($gateway) });

    return ($status >> 8, $shown);
}

1;
