package Scrubbe::Transfer;

# Files of users, for the tests of import and export.

use v5.36;

use Carp     qw(croak);
use Exporter qw(import);

use Scrubbe::Util qw(from_json to_json);

our @EXPORT_OK = qw(exported import_file json_lines many_users);

sub json_lines (@rows) {
    return join '', map { to_json($_) . "\n" } @rows;
}

# JSON Lines of users with the ids 1 to $count, and no passwords.
sub many_users ($count) {
    return join '', map { qq({"id": $_, "email": "user$_\@example.com"}\n) } 1 .. $count;
}

# Returns the report.
sub import_file ($gateway, $bytes, %option) {
    my $response = $gateway->admin(POST => 'import', body => $bytes, %option);
    $response->status == 200 or croak "the import failed:\n" . $response->raw;
    return $response->data;
}

# The export's rows, by id.
sub exported ($gateway) {
    my $response = $gateway->admin(GET => 'export');
    $response->status == 200 or croak "the export failed:\n" . $response->raw;
    return { map { $_->{id} => $_ } map { from_json($_) } split /\n/, $response->body };
}

1;
