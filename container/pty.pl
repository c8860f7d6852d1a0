# Runs a command on a new pseudo-terminal: `pty.pl COMMAND...`. Standard input is what is typed, and standard output the
# screen. This ends with the command's status, and needs nothing beyond perl-base.

# The numbers of ioctl(2) and open(2), which are the same on amd64 and arm64. Their modules take longer to load than all the rest.
my ($UNLOCK, $NUMBER, $READ_WRITE_NO_CONTROL) = (0x40045431, 0x80045430, 0402);
sysopen my $master, '/dev/ptmx', $READ_WRITE_NO_CONTROL or die "/dev/ptmx: $!\n";
my $number = pack 'i', 0;
ioctl $master, $UNLOCK, $number and ioctl $master, $NUMBER, $number or die "/dev/ptmx: $!\n";
sysopen my $terminal, '/dev/pts/' . unpack('i', $number), $READ_WRITE_NO_CONTROL or die "/dev/pts: $!\n";

sub copy {
    my ($from, $to) = @_;
    while (sysread $from, my $bytes, 65536) {
        substr $bytes, 0, syswrite($to, $bytes) // return, '' while length $bytes;
    }
}

my $command = fork // die "fork: $!\n";
if (!$command) {
    open STDIN,  '<&', $terminal;
    open STDOUT, '>&', $terminal;
    open STDERR, '>&', $terminal;
    exec 'setsid', '--ctty', @ARGV or die "setsid: $!\n";
}
close $terminal;

# A task's `pkill perl` must not hang up its own terminal.
$SIG{$_} = 'IGNORE' for qw(HUP INT QUIT TERM);

sub copy_in_background {
    my $child = fork // die "fork: $!\n";
    return $child if $child;
    copy(@_);
    exit;
}

# The screen is copied for as long as anything has the terminal open, which may be longer than the command runs.
copy_in_background($master, \*STDOUT);
my $typist = copy_in_background(\*STDIN, $master);
waitpid $command, 0;
kill KILL => $typist;
exit($? & 127 ? 128 + ($? & 127) : $? >> 8);
