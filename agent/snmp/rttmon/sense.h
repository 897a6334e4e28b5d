/* The verdict on a job's latest period, as IP SLA gives it: a sense code, and flags. Some pollers
 * read only the code and some only the flags, so a job that is down shows in both. */
#ifndef AGENT_SNMP_RTTMON_SENSE_H
#define AGENT_SNMP_RTTMON_SENSE_H

#include "traf/job/model.h"

/* applicationSpecific (10) is never used, since Centreon takes it for success. */
enum sense {
    SENSE_OTHER = 0,
    SENSE_OK = 1,
    SENSE_DISCONNECTED = 2,
    SENSE_OVER_THRESHOLD = 3,
    SENSE_TIMEOUT = 4,
    SENSE_BUSY = 5,
    SENSE_NOT_CONNECTED = 6,
    SENSE_VERIFY_ERROR = 9,
    SENSE_DNS_SERVER_TIMEOUT = 11,
    SENSE_TCP_CONNECT_TIMEOUT = 12,
    SENSE_HTTP_TRANSACTION_TIMEOUT = 13,
    SENSE_DNS_QUERY_ERROR = 14,
    SENSE_HTTP_ERROR = 15,
    SENSE_ERROR = 16,
};

enum sense sense_of(const struct job *job);

bool sense_is_down(const struct job *job);
bool sense_timed_out(const struct job *job);
bool sense_lost_connection(const struct job *job);

/* The period's error, or else its verdict in words. It lasts until another period is read. */
const char *sense_text(const struct job *job);

#endif
