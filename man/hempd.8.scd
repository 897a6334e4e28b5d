hempd(8) "hempd @VERSION@"

# NAME

hempd - network management agent for test traffic and OSI networks

# SYNOPSIS

*hempd* [*-t*] [*-c* _file_]

# DESCRIPTION

*hempd* sends test traffic when a manager asks, or on a schedule, and reports
loss and delay. It also runs CLNP and ES-IS on Ethernet, and Thinwire on serial
lines. SNMP and HEMP (RFC 1022) show the same objects.

It stays in the foreground, and logs to standard error. The line "ready" means
that every socket is open.

# OPTIONS

*-c*, *--config* _file_
	Read this configuration. See *hempd.conf*(5).

*-t*, *--test*
	Check the configuration and exit.

*-h*, *--help*
	List the options and the directives.

*-V*, *--version*
	Print the version.

# SIGNALS

*SIGHUP*
	Read the configuration again. A bad file is reported and changes nothing.
	Jobs that did not change keep running.

*SIGTERM*, *SIGINT*
	Stop, and exit with 0.

# EXIT STATUS

*0*
	It was asked to stop, or *-t* found the file good.

*1*
	It could not start, for instance because a port is in use.

*2*
	The command line, the configuration or the state file is wrong.

# FILES

_@sysconfdir@/hempd/hempd.conf_
	The default configuration.

_@runstatedir@/hempd/control_
	The default control socket.

# SEE ALSO

*hempd.conf*(5), *hempctl*(1), *traf*(1), *clnping*(1), *clntrace*(1),
*thinwire*(1)
