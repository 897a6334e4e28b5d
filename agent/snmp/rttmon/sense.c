#include "agent/snmp/rttmon/sense.h"

#include <string.h>

#include "agent/snmp/rttmon/operation.h"
#include "traf/job/alarms.h"
#include "traf/job/history.h"

/* An error starts with the text of its code. */
static bool has_error(const struct period_record *period, enum traf_code code)
{
    const char *start = traf_code_text(code);
    return period->error && strncmp(period->error, start, strlen(start)) == 0;
}

static enum sense sense_of_silence(const struct job *job)
{
    enum operation_type type = operation_kind(job)->type;
    return type == OPERATION_DNS    ? SENSE_DNS_SERVER_TIMEOUT
           : type == OPERATION_HTTP ? SENSE_HTTP_TRANSACTION_TIMEOUT
                                    : SENSE_TIMEOUT;
}

static bool error_says(const struct period_record *period, const char *words)
{
    return period->error && strstr(period->error, words);
}

/* The codes that DNS and HTTP have of their own, or SENSE_OTHER. */
static enum sense sense_of_service(const struct job *job, const struct period_record *period)
{
    bool is_http = operation_kind(job)->type == OPERATION_HTTP;
    if (operation_result(job, "wrongAnswers") > 0)
        return is_http ? SENSE_HTTP_ERROR : SENSE_DNS_QUERY_ERROR;
    if (is_http && has_error(period, TRAF_J1) && error_says(period, ": cannot resolve "))
        return SENSE_DNS_QUERY_ERROR;
    if (is_http && has_error(period, TRAF_J2) && error_says(period, ": cannot connect to "))
        return SENSE_TCP_CONNECT_TIMEOUT;
    return SENSE_OTHER;
}

static enum sense sense_of_failure(const struct job *job, const struct period_record *period)
{
    enum sense own = sense_of_service(job, period);
    if (own != SENSE_OTHER)
        return own;
    if (period->results.common.damaged > 0 && period->results.common.received == 0)
        return SENSE_VERIFY_ERROR;
    if (has_error(period, TRAF_J2) || has_error(period, TRAF_J6))
        return sense_of_silence(job);
    if (has_error(period, TRAF_J3))
        return SENSE_NOT_CONNECTED;
    return has_error(period, TRAF_J4) ? SENSE_DISCONNECTED : SENSE_ERROR;
}

enum sense sense_of(const struct job *job)
{
    if (!job->latest)
        return SENSE_OTHER;
    const struct period_record *period = period_row_read(job->latest);
    if (period->health == HEALTH_DOWN)
        return sense_of_failure(job, period);
    if (period->health == HEALTH_UNKNOWN)
        return has_error(period, TRAF_J5) ? SENSE_BUSY : SENSE_OTHER;
    if (period->results.common.received == 0) /* every reply was late */
        return sense_of_silence(job);
    return job->alarms ? SENSE_OVER_THRESHOLD : SENSE_OK;
}

/* A period that says nothing of the path does not end an outage. */
bool sense_is_down(const struct job *job)
{
    return job->in_outage || job->path_down;
}

bool sense_lost_connection(const struct job *job)
{
    enum sense sense = sense_of(job);
    return sense == SENSE_DISCONNECTED || sense == SENSE_NOT_CONNECTED || sense == SENSE_ERROR ||
           sense == SENSE_DNS_QUERY_ERROR || sense == SENSE_HTTP_ERROR;
}

bool sense_timed_out(const struct job *job)
{
    return sense_is_down(job) ? !sense_lost_connection(job)
                              : sense_of(job) == sense_of_silence(job);
}

const char *sense_text(const struct job *job)
{
    if (!job->latest)
        return "no period has been judged yet";
    const struct period_record *period = period_row_read(job->latest);
    if (period->error)
        return period->error;
    if (period->health == HEALTH_UNKNOWN)
        return "the period says nothing of the path";
    return job->alarms & ALARM_LOSS          ? "the loss alarm stands"
           : job->alarms & ALARM_DELAY       ? "the delay alarm stands"
           : job->alarms & ALARM_JITTER      ? "the jitter alarm stands"
           : job->alarms & ALARM_CERTIFICATE ? "the certificate alarm stands"
                                             : "ok";
}
