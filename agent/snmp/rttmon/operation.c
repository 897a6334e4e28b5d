#include "agent/snmp/rttmon/operation.h"

#include <math.h>
#include <string.h>

#include "base/nsap.h"
#include "traf/job/history.h"
#include "traf/job/runner.h"
#include "traf/job/setting_columns.h"

#define PROTOCOL_NOT_APPLICABLE 1

/* By the value of the column `protocol`. */
static const struct operation_kind kinds[] = {
    [0] = {OPERATION_ECHO, PROTOCOL_NOT_APPLICABLE, false},
    [1] = {OPERATION_UDP_ECHO, 3, true},      /* udp */
    [2] = {OPERATION_TCP_CONNECT, 24, true},  /* tcp */
    [3] = {OPERATION_JITTER, 27, false},      /* stamp */
    [4] = {OPERATION_TCP_CONNECT, 24, false}, /* connect */
    [5] = {OPERATION_ECHO, 15, true},         /* clnp */
    [6] = {OPERATION_ECHO, 2, true},          /* icmp */
    [7] = {OPERATION_PATH_ECHO, 2, false},    /* trace */
    [8] = {OPERATION_DNS, 26, false},         /* dns */
    [9] = {OPERATION_HTTP, 25, false},        /* http */
    [10] = {OPERATION_JITTER, 27, false},     /* twamp */
};

const struct operation_kind *operation_kind(const struct job *job)
{
    return &kinds[job->settings.protocol < COUNT_OF(kinds) ? job->settings.protocol : 0];
}

static bool write_address(const struct address *address, struct tree_value *value)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    return tree_value_octets(value, octets, length);
}

bool operation_address(const char *text, struct tree_value *value)
{
    struct address address;
    return *text && address_from_host_in_any_zone(text, &address) ? write_address(&address, value)
                                                                  : tree_value_text(value, "");
}

bool operation_target(const struct job *job, struct tree_value *value)
{
    if (settings_type(&job->settings)->carrier) {
        char found[ADDRESS_TEXT_SIZE];
        struct nsap nsap;
        struct error error;
        return nsap_parse(runner_address(job, found) ? found : job->settings.run.host, &nsap,
                          &error)
                   ? tree_value_octets(value, nsap.octets, nsap.length)
                   : tree_value_text(value, "");
    }
    /* A job that has stopped may have been given another host since its last run. */
    const struct address *peer = &job->runner.peer;
    struct address numeric;
    if ((job->state != JOB_STARTED || !peer->any.sa_family) &&
        settings_numeric_host(&job->settings, &numeric))
        return write_address(&numeric, value);
    return peer->any.sa_family ? write_address(peer, value) : tree_value_text(value, "");
}

int64_t operation_packets(const struct job *job)
{
    const struct run_settings *run = &job->settings.run;
    int64_t span_ms = run_settings_endless(run) ? PERIOD_LENGTH / MILLISECOND : run->duration_ms;
    int64_t in_span = (int64_t)ceil(run_settings_rate(run) * (double)span_ms / 1000);
    return in_span && run->count ? min_of(in_span, run->count) : max_of(in_span, run->count);
}

bool operation_setting(const struct job *job, const char *name, struct tree_value *value)
{
    const struct probe_type *type = settings_type(&job->settings);
    for (const struct tree_node *const *own = type->settings; own && *own; own++)
        if (strcmp((*own)->name, name) == 0)
            return tree_read(tree_child(setting_columns(), (*own)->number), &job->settings, value);
    return false;
}

int64_t operation_result(const struct job *job, const char *name)
{
    const struct job_results *results = job->latest ? &period_row_read(job->latest)->results : NULL;
    for (size_t i = 0; results && i < results->own_count; i++)
        if (strcmp(results->type->results[i].leaf->name, name) == 0)
            return results->own[i];
    return NOT_MEASURED;
}
