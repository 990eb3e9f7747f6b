# Import: one hash of each family that other systems write. They come from
# t/unit/password_kinds.c, which names the maker of each.

use v5.36;
use utf8;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Transfer qw(exported import_file json_lines);

my %HASH = (
    'django'        => 'pbkdf2_sha1$1000$NE76JFBO96SY3T3OYEs1Sn$ThfwL5zBdKIIecRIHm1+bebrvLI=',
    'django-argon2' => 'argon2$argon2id$v=19$m=64,t=2,p=8$QzBzelZoazNTOG5adXlLZGM3Qjl4NQ$o+uTmG7'
      . 'oIPitsr21w5wVba+j96wWE6cXO+3WOhdNuKQ',
    'django-bcrypt' => 'bcrypt_sha256$$2b$04$phAnrBRiCiycbZM.2vERj.jyZqBwqmgcEGApsH/fagOtsSAvNIQ'
      . 'Ni',
    'werkzeug'      => 'scrypt:32768:8:1$9mOeErNvydjnDeh2$b4d1f8f195a2022a7b79629a13b15d4b4b218b'
      . '2ca84923a9b43859fa1ac055510cd6515939beb9d00f2151c8edf42d003ca2b676e2677e'
      . '656d551ae0acd54fc0',
    'aspnet'        => 'AQAAAAIAAYagAAAAENp9tt2ls+GrFk3zGzhGjeXoXxYqIQMaugiQHFwTLts7zERDzlxbs/LD'
      . 'WJ9zNOpuwQ==',
    'spring'        => '{pbkdf2}6e8993876d854523106ae601290ccb51383a61ede0d2abee51a8e4163ea6e53d'
      . 'bfd4f356c1516176',
    'passlib'       => '$pbkdf2-sha256$1000$..9zaXh0ZWVuIGJ5dGVzLg$GslL6tGlxhAQ4e2lFg2w/9ORFC4Xh'
      . 'pKOMBwB3RtThgk',
    'wordpress'     => '$wp$2y$04$50nzkaWE/0igGuDO1pyIB.IYa9FyvBGvTXiIWnnqhWqceIa/wTspe',
    'phpass'        => '$P$Btz3W4ngWRCbtHyiAPvD2rZ7wUHNNI.',
    'apr1'          => '$apr1$KxA9eg9T$7VElYFG7xLamIAgDQjrZ20',
    'md5-crypt'     => '$1$y4Mm/ZdX$JaXPoV2AolSTILecjX.ky1',
    'sha'           => '{SHA}rJD/5olTxW7AqKHZorModWn6ltY=',
    'firebase'      => '$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk=jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0u'
      . 'iiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==$42xEC+ixf3L2lw==$'
      . 'lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo7'
      . '8198JAdRuid5lQ==',
);
my %PASSWORD = ((map { $_ => 'correct hörse' } keys %HASH), firebase => 'user1password');

my $gateway = Scrubbe::Gateway->new;

sub row ($id, $hash) {
    return { id => $id, email => "$id\@example.com", passwordHash => $hash };
}

sub login_status ($id, $password) {
    return $gateway->auth(login => { email => "$id\@example.com", password => $password })->status;
}

is_deeply import_file($gateway, json_lines map { row($_, $HASH{$_}) } keys %HASH),
  { created => scalar keys %HASH, skipped => 0, failed => [], ignoredFields => [] }, 'all are imported';

for my $id (sort keys %HASH) {
    subtest $id => sub {
        is login_status($id, 'correct horse'), 401, 'a wrong password';
        is exported($gateway)->{$id}{passwordHash}, $HASH{$id}, 'leaves the hash as it was given';

        is login_status($id, $PASSWORD{$id}), 200, 'the right one';
        like exported($gateway)->{$id}{passwordHash}, qr/^\$argon2id\$/, 'replaces it';

        is login_status($id, $PASSWORD{$id}),  200, 'and logs in again';
        is login_status($id, 'correct horse'), 401, 'unlike the wrong one';
    };
}

subtest 'a clear-text password' => sub {
    my $report = import_file($gateway, json_lines row(clear => '{noop}hunter2'));

    is $report->{created}, 0, 'is refused';
    like $report->{failed}[0]{message}, qr/is a clear-text password/, 'as such';
    unlike $report->{failed}[0]{message} . $gateway->logs, qr/hunter2/, 'and never quoted';
};

done_testing;
