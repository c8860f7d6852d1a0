# A pod's agent: `agent.pl PATIENCE WINDOW FOLDER...`, with a folder of pipes for each container. It holds the streams
# of the pod's processes, so that they outlive a dropped connection, and ends the pod when runner has been silent for
# PATIENCE seconds. docs/protocol.md describes the frames. This needs nothing beyond perl-base.
use strict;
use Socket qw(AF_UNIX SOCK_STREAM pack_sockaddr_un);
use Fcntl qw(F_SETFL O_NONBLOCK O_RDONLY O_RDWR);
use POSIX qw(mkfifo);

my ($patience, $window, @folders) = @ARGV;
my %requests = map { $_ => open_pipe("$_/requests", O_RDWR) } @folders;
my %processes;    # by id: path, input, queue (bytes for the input), outputs, credit, status, report (what status has said)

my ($connection, $incoming, $outgoing, $is_resumed);
my @unconfirmed;    # The frames that runner may not have.
my ($confirmed, $received, $last_heard) = (0, 0, undef);

$SIG{PIPE} = 'IGNORE';
$SIG{TERM} = sub { exit };
umask 0;

sub open_pipe {
    my ($path, $mode) = @_;
    -p $path or mkfifo $path, 0666 or die "$path: $!\n";
    sysopen my $pipe, $path, $mode | O_NONBLOCK or die "$path: $!\n";
    return $pipe;
}

sub send_frame {
    push @unconfirmed, pack 'a N N/a*', @_;
    $outgoing .= $unconfirmed[-1] if $is_resumed;
}

# The processes

sub start_process {
    my ($id, $container, $command) = @_;
    my $path = "pipes/$container/$id";
    open my $file, '>', "$path.command" or die "$path: $!\n";
    print $file $command;
    close $file or die "$path: $!\n";
    $processes{$id} = {
        path    => $path,
        input   => open_pipe("$path.input", O_RDWR),
        outputs => { O => open_pipe("$path.output", O_RDONLY), R => open_pipe("$path.errors", O_RDONLY) },
        status  => open_pipe("$path.status", O_RDONLY),
        credit  => $window,
        queue   => '',
        report  => '',
    };
    syswrite $requests{"pipes/$container"}, "$id\n";
}

sub forget_process {
    my $process = delete $processes{ $_[0] };
    unlink map { "$process->{path}.$_" } qw(command input output errors status);
}

sub feed_process {
    my ($id, $process) = @_;
    my $count = length $process->{queue} ? syswrite $process->{input}, $process->{queue} : 0;
    substr $process->{queue}, 0, $count, '';
    send_frame('W', $id, delete $process->{fed}) if ($process->{fed} += $count) >= $window / 4;
    # A pipe that is closed before the process has opened it loses what it holds.
    delete $process->{input} if $process->{input_ended} && $process->{report} && !length $process->{queue};
}

sub serve_process {
    my ($id, $readable) = @_;
    my $process = $processes{$id};
    if ($process->{status} && vec $readable, fileno $process->{status}, 1) {
        my $count = sysread $process->{status}, $process->{report}, 64, length $process->{report};
        delete $process->{status} if !$count || $process->{report} =~ /exited \d+\n/;
    }
    feed_process($id, $process) if $process->{input};

    # Once a process has ended, all that it wrote is in its pipes. What it left running may hold them open for ever.
    my ($outputs, $has_ended) = ($process->{outputs}, !$process->{status});
    for my $type (keys %$outputs) {
        next if $process->{credit} <= 0 || !($has_ended || vec $readable, fileno $outputs->{$type}, 1);
        my $count = sysread $outputs->{$type}, my $bytes, 65536;
        $process->{credit} -= $count;
        if ($count) { send_frame($type, $id, $bytes) }
        elsif (defined $count || $has_ended) { delete $outputs->{$type} }
    }
    return if !$has_ended || %$outputs;
    send_frame('X', $id, $process->{report} =~ /exited (\d+)/ ? $1 : '');
    forget_process($id);
}

# The connection with runner

sub confirm {
    my ($count) = @_;
    return if $count <= $confirmed;
    splice @unconfirmed, 0, $count - $confirmed;
    $confirmed = $count;
}

sub handle_frame {
    my ($type, $id, $body) = @_;
    return confirm($id) if $type eq 'A' || $type eq 'H';
    $received++;
    return start_process($id, split /\0/, $body, 2) if $type eq 'S';
    my $process = $processes{$id} or return;
    if    ($type eq 'I') { $process->{queue} .= $body }
    elsif ($type eq 'E') { $process->{input_ended} = 1 }
    elsif ($type eq 'W') { $process->{credit} += $body }
    elsif ($type eq 'X') { forget_process($id) }
}

sub read_connection {
    sysread $connection, $incoming, 1 << 18, length $incoming or return use_connection(undef);
    $last_heard = time;
    my $owes_answer;
    while (length $incoming >= 9) {
        my ($type, $id, $length) = unpack 'a N N', $incoming;
        last if length $incoming < 9 + $length;
        handle_frame($type, $id, substr substr($incoming, 0, 9 + $length, ''), 9);
        $owes_answer ||= $type ne 'A';
    }
    return if !$owes_answer;
    $outgoing .= pack 'a N N', 'A', $received, 0;
    $outgoing .= join '', @unconfirmed if !$is_resumed++;
}

sub use_connection {
    ($connection, $incoming, $outgoing, $is_resumed) = ($_[0], '', '', 0);
    fcntl $connection, F_SETFL, O_NONBLOCK if $connection;
}

socket my $listener, AF_UNIX, SOCK_STREAM, 0 or die "socket: $!\n";
bind $listener, pack_sockaddr_un('socket') or die "bind: $!\n";
listen $listener, 8 or die "listen: $!\n";
mkdir 'ready';

# runner connects only once all containers run, and their images may take minutes to pull.
while (!$last_heard || time - $last_heard < $patience) {
    my ($readable, $writable, $timeout) = ('', '', 1);
    vec($readable, fileno $_, 1) = 1 for $listener, $connection || ();
    vec($writable, fileno $connection, 1) = 1 if length $outgoing;
    for my $process (values %processes) {
        my @outputs = $process->{credit} > 0 ? values %{ $process->{outputs} } : ();
        vec($readable, fileno $_, 1) = 1 for @outputs, $process->{status} || ();
        vec($writable, fileno $process->{input}, 1) = 1 if $process->{input} && length $process->{queue};
        $timeout = 0 if @outputs && !$process->{status};
    }
    next if select($readable, $writable, undef, $timeout) < 0;

    # This comes first, as a frame can close a pipe and give its number to another.
    serve_process($_, $readable) for keys %processes;
    read_connection() if $connection && vec $readable, fileno $connection, 1;
    feed_process($_, $processes{$_}) for grep { $processes{$_}{input} } keys %processes;
    substr $outgoing, 0, syswrite($connection, $outgoing) // 0, '' if length $outgoing;
    if (vec $readable, fileno $listener, 1) {
        accept my $accepted, $listener;
        use_connection($accepted);
    }
}
die "runner was silent for $patience seconds\n";
