# An imported user whose email is not verified.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Crypt::Bcrypt qw(bcrypt);

use Scrubbe::Accounts qw(admin_creates_key key_path);
use Scrubbe::MailGateway;
use Scrubbe::Transfer qw(exported import_file json_lines);

my $gateway = Scrubbe::MailGateway->new(http => 'scrubbe_audit_log audit.log;');

sub row_of ($user, %field) {
    return json_lines({
        %$user{qw(id email)},
        passwordHash  => bcrypt($user->{password}, '2b', 4, 'sixteen byte sal'),
        firstName     => 'Imported',
        roles         => ['ENGINEER'],
        emailVerified => \0,
        apiKeys       => [{ key => $user->{key} }],
        %field,
    });
}

sub imported (%field) {
    my $id   = random_text(8);
    my $user = { id => $id, email => "$id\@example.com", password => 'the old password', key => random_text(30) };

    import_file($gateway, row_of($user, %field));
    return $user;
}

sub is_locked_out ($user, $name, $at = $gateway) {
    return subtest $name => sub {
        my $login = $at->try_login($user);

        is_failure $login, 403, 'the login';
        like $login->json->{message}, qr/reset the password/, 'is told the cure';
        is_refused $at, [GET => '/', key => $user->{key}], 403, 'the key';
    };
}

subtest 'is kept' => sub {
    my $user = imported;

    is_locked_out $user, 'but locked out';
    is_failure $gateway->try_login($user, password => 'wrong'), 401, 'a wrong password learns nothing';
    is_deeply [map { $gateway->redis->command(TTL => $_) } $gateway->redis->all_keys('*:user'), $gateway->redis->all_keys('*:email')],
      [-1, -1], 'and does not expire';
    is import_file($gateway, row_of($user))->{skipped}, 1, 'a second import skips them';

    my $row    = exported($gateway)->{ $user->{id} };
    my $target = Scrubbe::MailGateway->new;

    is to_json([@$row{qw(emailVerified scrubbeFormat)}]), '[false,2]', 'they are exported';
    import_file($target, json_lines($row));
    is_deeply exported($target), { $user->{id} => $row }, 'and arrive whole';
    is_locked_out $user, 'and locked out', $target;
};

subtest 'register and the code routes' => sub {
    my $user   = imported;
    my $before = exported($gateway)->{ $user->{id} };
    my $second = $gateway->register(email => $user->{email});

    is $second->{code}, undef, 'a registration brings a notice with no code';
    is_success $gateway->auth(resend_otp => $_), 200, 'resend_otp answers as ever'
      for { email => $user->{email} }, { userId => $user->{id} };
    is $gateway->mail_count($user->{email}), 1, 'and sends nothing';
    is_failure $gateway->verify($user, code => '123456', password => 'a stranger chose it'), 401, 'no code is right';
    is_deeply exported($gateway)->{ $user->{id} }, $before, 'nothing has changed';
    is_locked_out $user, 'for the user either';
};

subtest 'a password reset' => sub {
    my $user = imported;
    my $ours = admin_creates_key($gateway, $user)->data;

    is_refused $gateway, [GET => '/', key => $ours->{key}], 403, 'before it, a key that an admin made';
    is_success $gateway->reset_password($gateway->reset_token($user)), 200, 'succeeds';
    is_success $gateway->try_login($user, password => 'a new password'), 200, 'and verifies the user';
    is_failure $gateway->try_login($user), 401, 'the old password is gone';
    is_refused $gateway, [GET => '/', key => $_], 401, 'a key is revoked' for $user->{key}, $ours->{key};
    like read_file($gateway->dir . '/audit.log'), qr/"user.keys_revoked".*$user->{id}/, 'as the audit log says';

    $gateway->admin(DELETE => key_path($user, $_)) for $gateway->admin(GET => "users/$user->{id}/apikeys")->data->@*;
    is exported($gateway)->{ $user->{id} }{scrubbeFormat}, 1, 'without keys the user has format 1';
    import_file($gateway, row_of($user, emailVerified => \1));
    is_refused $gateway, [GET => '/', key => $user->{key}], 401, 'and no import brings one back';

    my $later = admin_creates_key($gateway, $user)->data;

    $gateway->reset_password($gateway->reset_token($user));
    is $gateway->get('/', key => $later->{key})->status, 200, 'the next reset leaves keys alone';

    like import_file($gateway, row_of($user, apiKeys => [{ key => my $other = random_text(30) }]))->{failed}[0]{message},
      qr/unverified in this row/, "the old account's other keys are not added";
    is_refused $gateway, [GET => '/', key => $other], 401, 'and do not work';
};

subtest 'an admin' => sub {
    my $user = imported;

    $gateway->admin(PATCH => "users/$user->{id}", json => { firstName => 'Changed', roles => ['VIEWER'] });
    is_locked_out $user, 'who changes something else verifies nobody';

    $gateway->admin(PATCH => "users/$user->{id}", json => { emailVerified => \1 });
    is_success $gateway->try_login($user), 200, 'verifies them, with their password';
    is $gateway->get('/', key => $user->{key})->status, 200, 'and their keys';
};

subtest 'the format' => sub {
    $gateway->redis->flush;

    my $user     = imported;
    my $identity = sub { $gateway->redis->command(HGET => $gateway->redis->all_keys('*:user'), 'identity') };

    $gateway->admin(DELETE => key_path($user, $gateway->admin(GET => "users/$user->{id}/apikeys")->data->[0]));
    is $identity->(), "2\t1\t$user->{id}\t$user->{email}\tENGINEER\t1", 'is 2 even without a key';

    $gateway->admin(PATCH => "users/$user->{id}", json => { emailVerified => \1 });
    is $identity->(), "1\t1\t$user->{id}\t$user->{email}\tENGINEER", 'and 1 once they are verified';
};

done_testing;
