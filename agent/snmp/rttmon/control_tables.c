/* What each operation is told to do: the control table and the target table. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "agent/snmp/rttmon/operation.h"
#include "agent/snmp/rttmon/sense.h"
#include "agent/snmp/rttmon/tables.h"
#include "base/text.h"

#define TAG_MAX 16
#define LONG_TAG_MAX 128
#define ROW_ACTIVE 1
#define ROW_NOT_IN_SERVICE 2
#define PRECISION_MILLISECONDS 1
#define DSCP_SHIFT 2 /* within the TOS octet */

static const struct job_settings *settings_of(const void *job)
{
    return &((const struct job *)job)->settings;
}

static bool get_owner(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const struct session *session = ((const struct job *)row)->session;
    return tree_value_text(value, session->id == SESSION_PERMANENT ? PACKAGE_NAME : session->owner);
}

static bool ends_like_an_id(const char *name)
{
    const char *colon = strrchr(name, ':');
    return colon && !colon[1 + strspn(colon + 1, "0123456789")];
}

/* A name that fits is the tag. Any other tag is the start of the name or host, a colon and the id.
 * So is that of a name that could be taken for one of those, and then no two tags are the same. */
static bool get_tag(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct job *job = row;
    const char *name = job->settings.name;
    if (*name && strlen(name) <= (size_t)leaf->max && !ends_like_an_id(name))
        return tree_value_text(value, name);
    char id[sizeof ":4294967295"];
    char host[HOST_TEXT_SIZE];
    char start[LONG_TAG_MAX + 1];
    char tag[sizeof start + sizeof id];
    int id_length = snprintf(id, sizeof id, ":%u", job->id);
    text_copy(start, (size_t)(leaf->max - id_length + 1),
              *name ? name : settings_host(&job->settings, host));
    snprintf(tag, sizeof tag, "%s%s", start, id);
    return tree_value_text(value, tag);
}

/* Every name fits. */
static bool get_long_tag(const void *job, const struct tree_node *leaf, struct tree_value *value)
{
    const char *name = settings_of(job)->name;
    return *name ? tree_value_text(value, name) : get_tag(job, leaf, value);
}

static bool get_type(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_number(value, operation_kind(job)->type);
}

static bool get_threshold(const void *job, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return tree_value_number(value, rttmon_thousands_up(settings_of(job)->delay_threshold));
}

static bool get_frequency(const void *job, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    const struct job_settings *settings = settings_of(job);
    return tree_value_number(value, run_settings_endless(&settings->run)
                                        ? PERIOD_LENGTH / SECOND
                                        : rttmon_thousands_up(settings->interval_ms));
}

static bool get_verify(const void *job, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return rttmon_truth(value,
                        operation_kind(job)->verifies && settings_has_replies(settings_of(job)));
}

/* Centreon reports any row that is not active as OK, so one that is down always is active. */
static bool get_row_status(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct job *job = row;
    bool active = job->state == JOB_STARTED || sense_is_down(job) ||
                  (job->latest && !job->settings.suspended);
    return tree_value_number(value, active ? ROW_ACTIVE : ROW_NOT_IN_SERVICE);
}

struct tree_node *rttmon_control_columns[] = {
    TREE_NODE(2, "owner", TREE_TEXT, .get = get_owner),
    TREE_NODE(3, "tag", TREE_TEXT, .get = get_tag, .max = TAG_MAX),
    TREE_NODE(4, "type", TREE_INTEGER, .get = get_type),
    TREE_NODE(5, "threshold", TREE_INTEGER, .get = get_threshold),
    TREE_NODE(6, "frequency", TREE_INTEGER, .get = get_frequency),
    TREE_NODE(7, "timeout", TREE_INTEGER, TREE_FIELD(struct job, settings.run.timeout_ms)),
    TREE_NODE(8, "verifyData", TREE_INTEGER, .get = get_verify),
    TREE_NODE(9, "rowStatus", TREE_INTEGER, .get = get_row_status),
    TREE_NODE(12, "longTag", TREE_TEXT, .get = get_long_tag, .max = LONG_TAG_MAX),
    NULL,
};

static bool get_protocol(const void *job, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    return tree_value_number(value, operation_kind(job)->protocol);
}

static bool get_target(const void *job, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return operation_target(job, value);
}

static bool get_port(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_number(value, settings_port(settings_of(job)));
}

static bool get_source(const void *job, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return operation_address(settings_of(job)->run.source, value);
}

static bool get_tos(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_number(value, settings_of(job)->run.dscp << DSCP_SHIFT);
}

static bool get_query(const void *job, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    return operation_setting(job, "query", value) || tree_value_text(value, "");
}

static bool get_url(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    bool has_url = operation_kind(job)->type == OPERATION_HTTP;
    return tree_value_text(value, has_url ? settings_of(job)->run.host : "");
}

static bool get_gap(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    double rate = run_settings_rate(&settings_of(job)->run);
    return tree_value_number(value, rate > 0 ? llround(1000 / rate) : 0);
}

static bool get_packets(const void *job, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_number(value, operation_packets(job));
}

static bool get_vrf(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_text(value, settings_of(job)->run.interface);
}

/* The MIB allows microseconds for jitter, but pollers take every time for milliseconds. */
static bool get_precision(const void *job UNUSED, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return tree_value_number(value, PRECISION_MILLISECONDS);
}

struct tree_node *rttmon_target_columns[] = {
    TREE_NODE(1, "protocol", TREE_INTEGER, .get = get_protocol),
    TREE_NODE(2, "address", TREE_OCTETS, .get = get_target),
    TREE_NODE(3, "requestSize", TREE_INTEGER, TREE_FIELD(struct job, settings.run.size_max)),
    TREE_NODE(5, "port", TREE_INTEGER, .get = get_port),
    TREE_NODE(6, "source", TREE_OCTETS, .get = get_source),
    TREE_NODE(9, "tos", TREE_INTEGER, .get = get_tos),
    TREE_NODE(11, "query", TREE_TEXT, .get = get_query),
    TREE_NODE(15, "url", TREE_TEXT, .get = get_url),
    TREE_NODE(17, "gap", TREE_INTEGER, .get = get_gap),
    TREE_NODE(18, "packets", TREE_INTEGER, .get = get_packets),
    TREE_NODE(26, "vrf", TREE_TEXT, .get = get_vrf),
    TREE_NODE(37, "precision", TREE_INTEGER, .get = get_precision),
    NULL,
};
