/* A job in the terms of IP SLA: the type of its operation, its target and its packets. */
#ifndef AGENT_SNMP_RTTMON_OPERATION_H
#define AGENT_SNMP_RTTMON_OPERATION_H

#include "traf/job/model.h"

enum operation_type {
    OPERATION_ECHO = 1,
    OPERATION_PATH_ECHO = 2,
    OPERATION_UDP_ECHO = 5,
    OPERATION_TCP_CONNECT = 6,
    OPERATION_HTTP = 7,
    OPERATION_DNS = 8,
    OPERATION_JITTER = 9,
};

struct operation_kind {
    enum operation_type type;
    int protocol;  /* the MIB's number for it */
    bool verifies; /* the payload of each reply is checked */
};

/* A probe type that the MIB has no name for is an echo of no particular protocol. */
const struct operation_kind *operation_kind(const struct job *job);

/* The address that the job sends to, as bare octets; empty until a name has been looked up. */
bool operation_target(const struct job *job, struct tree_value *value);

/* An IP address as bare octets; empty for any other text. */
bool operation_address(const char *text, struct tree_value *value);

/* How many packets are due in one period, or 0 where only the path limits them. */
int64_t operation_packets(const struct job *job);

/* A setting of the job's own probe type. False where the type has none of that name. */
bool operation_setting(const struct job *job, const char *name, struct tree_value *value);

/* A result of the probe type's own in the latest period, or NOT_MEASURED. */
int64_t operation_result(const struct job *job, const char *name);

#endif
