/* net-snmp, set up to read no file and write none, and to log through us. It keeps its state in
 * globals and cannot be set up twice. One thread at a time may use it. */
#ifndef AGENT_SNMP_LIBRARY_H
#define AGENT_SNMP_LIBRARY_H

#include "base/error.h"

#define LIBRARY_APPLICATION "hempd"

/* The two halves of its set-up, between which its options can be changed. Both must run while the
 * process has one thread, since they touch the environment and the locale. */
void library_begin(bool subagent);
void library_finish(void);

/* Applies one line of snmpd.conf. False where net-snmp complains. */
bool library_configure(const char *keyword, const char *arguments, struct error *error);

/* While `error` is not NULL, the first complaint goes there and not to the log. It starts empty. */
void library_capture(struct error *error);

/* When sysUpTime was 0, by the monotonic clock. A subagent takes its master's on joining. */
int64_t library_uptime_zero(void);

#endif
