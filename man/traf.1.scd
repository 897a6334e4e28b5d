TRAF(1) "hempd @VERSION@"

# NAME

traf - drive IEN 172 traffic servers

# SYNOPSIS

*traf* [_FILE_]

*traf* *--help* | *--version*

# DESCRIPTION

*traf* is the user program of IEN 172. It opens sessions on many servers, such
as *hempd*(8) with *traf listen*, and has them send test traffic.

On a terminal it is a shell with history and Tab completion. Otherwise it runs
the commands in _FILE_ or on standard input, up to the first that fails.
Keywords and names ignore case, *#* starts a comment, and double quotes keep a
text together.

Leaving *traf* ends its sessions and their jobs. In the shell, Ctrl-C aborts
every job and keeps the sessions.

# COMMANDS

A command that talks to servers goes to all of them, unless it ends in *on*
_SERVER_..., where each is a name or a shell pattern. Where *all* is allowed, a
server's number for a job may stand for its name.

*connect* _HOST_[:_PORT_]... [*udp*] [*as* _SERVER_]
	Open a session on each host. The port is 51.

*disconnect*
	End sessions, and forget their servers.

*session* *start*|*abort*|*end*|*state*
	Change or show the state of sessions.

*define* _JOB_ _HOST_ [*udp*|*tcp*|*connect*] [*echo*|*sink*] [*duration* _TIME_] [*window* _N_] [*size* _N_[-_N_]] [*comment* _TEXT_]
	Name a job that sends to an IPv4 host. The defaults are udp, echo, 10s, a
	window of 1 and 64 octets. Duration 0 has no end. A *connect* job times the
	opening of TCP connections, and has no size.

*undefine* _JOB_, *definitions*
	Forget a definition, or list them.

*save* _FILE_ [*replace*], *load* _FILE_
	Write or read definitions. It takes *replace* to overwrite any file but the
	one last loaded or saved.

*run* _JOB_
	Start the session if need be, then assign and start the job.

*assign* _JOB_
	Give servers a job from its definition.

*start*|*abort*|*end*|*reset*|*state* _JOB_|*all*
	Start a job, stop it, remove it, clear its error, or show it.

*wait* [_JOB_|*all*]
	Wait until jobs have finished, and show their figures as *status* does. It
	fails if one has had an error, or a manager stops one meanwhile.

*status*
	Show all servers and jobs. For a job of *hempd*(8) that includes the packets
	sent and lost, and the least, mean and greatest delay.

*echo*, *time*
	Time an echo request, or send the time and date.

*sleep* _TIME_, *source* _FILE_, *help* [_COMMAND_], *quit*
	Let time pass, run a file, explain commands, or leave.

# EXIT STATUS

0 on success, 1 if a server refused a command or an awaited job failed, 2 for
wrong usage or a wrong file, and 3 if a server could not be reached or was lost.

# FILES

_~/.traf_history_
	The last 1,000 lines typed.

_~/.editrc_
	Key bindings; see *editrc*(5).

# EXAMPLE

```
connect 192.0.2.1 192.0.2.2
define bulk 192.0.2.7 tcp sink duration 30s size 8k
run bulk
wait
status
```

# SEE ALSO

*hempd*(8), *hempd.conf*(5), *hempctl*(1)
