# nginx does not wait for its threads to end. What OpenSSL leaves to a thread's
# end is then freed there and by the worker's exit too, which now and then crashes.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(environment => { LD_PRELOAD => Scrubbe::Nginx::shim('thread_exit') });

ok $gateway->signed_in_user->{accessToken}, 'threads have hashed and verified a password';
$gateway->nginx->stop;

like $gateway->logs,   qr/thread_exit: watching/, 'OpenSSL has a destructor for threads';
unlike $gateway->logs, qr/clean-up was left/,     'which no job leaves anything to';

done_testing;
