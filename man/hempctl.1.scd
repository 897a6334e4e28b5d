hempctl(1) "hempd @VERSION@"

# NAME

hempctl - manage hempd agents

# SYNOPSIS

*hempctl* [*-H* _HOST_[:_PORT_]]... [*-S* _SOCKET_] [_OPTION_]... _COMMAND_

# DESCRIPTION

*hempctl* has agents send test traffic, reads loss and delay back, and reads and
sets any of their objects. It speaks HEMP (RFC 1022) over a control socket, TCP
or UDP. *hempctl* _COMMAND_ *--help* lists the options of a command.

# COMMANDS

A job's name serves wherever its _ID_ does.

*status*
	Sum up the agent: its listeners, its tie to snmpd, jobs by health, and the
	first alarms.

*alarms*
	List the jobs whose path is down, or that have a threshold crossed.

*report* [*--since* _TIME_] [*--until* _TIME_] [*--csv*]
	Give each path's availability, loss and delay; by default over a day. A
	_TIME_ is an age such as 7d, or a local time such as '2026-01-02 15:04'.

*ping* [*-4*|*-6*] [_OPTION_]... _HOST_
	Have the agent ping a host until Ctrl-C, and print each reply. *-c*, *-i*,
	*-s*, *-W*, *-w*, *-t*, *-I* and *-q* are as in *ping*(8).

*trace* [*-4*|*-6*] [_OPTION_]... _HOST_
	Have the agent trace the path to a host, and print each hop's loss and delay.
	On a terminal the table is live until Ctrl-C. *--method* is icmp, udp or tcp,
	and *--flows* finds equal-cost paths.

*job run* _HOST_ [_OPTION_]...
	Run a job, print its results and remove it, also after Ctrl-C.

*job add* _HOST_ [_OPTION_]...
	Define a job, and print its id. Each setting of a job is an option, such as
	*--rate*, *--count*, *--duration*, *--size*, *--interval* and
	*--loss-threshold*. *--icmp*, *--tcp*, *--connect*, *--stamp*, *--twamp*, *--clnp*,
	*--trace*, *--dns* and *--http* choose a protocol other than UDP, and *--sink* expects no replies. *--start* starts
	the job too.

*job set* _ID_ _OPTION_...
	Change the settings that are given, or with *--host* the host.

*job start*|*abort*|*end*|*reset* _ID_
	Start a job; stop it; stop and remove it; or clear its error. *job stop* is
	the same as *abort*, and *job remove* as *end*.

*job list* [*--where* _EXPR_], *job show* _ID_, *job watch* _ID_
	List the jobs with their health; print all about one; or print a line for
	each second. _EXPR_ compares a job's columns by =, !=, <, <=, > or >=, and
	joins comparisons with *and*, *or*, *not* and parentheses.

*job hops* _ID_, *job flows* _ID_
	List the hops that a job has traced, or the loss of each of its flows.

*job history* _ID_ [*--csv*], *job plot* _ID_ *-o* _FILE.svg_
	List a job's periods, or draw their delay, loss and outages. Both take
	*--since* and *--until*. The first can sum periods with *--step*, or list
	*--outages*.

*session list*|*add*, *session start*|*abort*|*end* _ID_
	Manage the sessions that jobs belong to.

*show osi routes* [*a*|*esis*|*isis*|*idrp*|*static*|*other*] [*--all*] [*--to* _NAME_|_NSAP_]
	List the CLNP route in use to each destination, from any source or from one.
	*--all* lists every route, and marks the one in use. *--to* shows the route
	that a packet to that system takes.

*show osi addresses*|*neighbors*
	List the agent's own NSAPs, or the systems that it has heard from.

*get* [_PATH_], *set* _PATH_ _VALUE_, *describe* [_PATH_]
	Read, change or explain an object. A path reads like traf.jobs.7.sent.

*query* _TEXT_
	Run a query in the postfix notation, such as 'system{name} GET'.

*log* [*--since* _SERIAL_] [*--cursor* _FILE_] [*--follow*] [*--exec* _PROGRAM_] [*-v*]
	Print the events that each agent has kept, oldest first, and name any that
	have aged out. With *--cursor* each is delivered once. *--follow* goes on
	through outages and restarts. *--exec* runs the program for each, with the
	JSON on its standard input.

*events* [*--listen* _ADDR_[:_PORT_]] [*--count* _N_] [*-v*]
	Print the events that agents send here, and name any gap in their numbers.
	With *--key-file*, reject those that are unsealed, forged or replayed.

*keygen* _NAME_ [*--read*] [*-o* _FILE_]
	Make a key, as a line that suits both hempd.conf and *--key-file*.

# OPTIONS

Options may stand before or after the command.

*-H* _HOST_[:_PORT_]
	Ask the agent on that host, over TCP. The default port is 151. Repeat it to
	ask many agents at once.

*-S* _SOCKET_
	Ask the agent at that control socket.

*--udp*
	Reach _HOST_ over UDP. A request is repeated until it is answered, and runs
	only once.

*--password-file* _FILE_
	Send the password in _FILE_, in the clear.

*--key-file* _FILE_
	Seal all messages with the key in _FILE_.

*--agent-timeout* _TIME_
	Give up on an agent that is silent for so long. The default is 5s.

*--json*
	Print JSON, whose keys are the names of the agent's objects.

*-h*, *--help*; *-V*, *--version*
	Print the help, or the version.

# ENVIRONMENT

*HEMPD_SOCKET*
	The control socket to use with neither *-H* nor *-S*. The default is
	@runstatedir@/hempd/control.

# EXIT STATUS

0 for success; 1 if the agent refused, or nothing answered the probes; 2 for
wrong usage or a wrong file; 3 if the agent cannot be reached. With several
agents, the highest of these.

# EXAMPLES

```
hempctl job run 192.0.2.7 --rate 100 --count 500
hempctl job list --where 'health=down or rttMean>20ms'
hempctl -H r1 -H r2 --key-file noc.key get system.version
```

# SEE ALSO

*hempd*(8), *hempd.conf*(5), *clnping*(1), *clntrace*(1)
