package Scrubbe::Quota;

# Assertions about how much of its quota a request uses.

use v5.36;

use Exporter qw(import);
use Test::More;

use Scrubbe::Util qw(fresh_address);

our @EXPORT_OK = qw(is_counted_once);

# A request for no route of the API counts for whoever makes it.
sub _remaining ($gateway, %option) {
    return $gateway->get('/api/v1/auth/none', %option{qw(bearer key from)})
      ->header('RateLimit-Remaining');
}

# Sends [METHOD, PATH, OPTIONS...], which has to get this status, use one request
# of the quota and say so. Returns the response.
sub is_counted_once ($gateway, $request, $status, $name) {
    my ($method, $path, %option) = @$request;
    $option{from} //= fresh_address();

    my $before   = _remaining($gateway, %option);
    my $response = $gateway->request($method, $path, %option);

    local $Test::Builder::Level = $Test::Builder::Level + 1;

    is_deeply {
        status => $response->status,
        told   => $response->header('RateLimit-Remaining'),
        next   => _remaining($gateway, %option),
      },
      { status => $status, told => $before - 1, next => $before - 2 }, $name
      or diag $response->raw;

    return $response;
}

1;
