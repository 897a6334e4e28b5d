#include "traf/job/settings.h"

#include <string.h>

#include "base/ports.h"
#include "traf/engine/payload.h"
#include "traf/probes/columns.h"
#include "traf/probes/stamp/packet.h"

#define INTERVAL_MIN_MS 100

struct job_settings settings_default(void)
{
    return (struct job_settings){
        .protocol = JOB_UDP,
        .mode = JOB_ECHO,
        .spacing = JOB_EVEN,
        .duration_ms = 10000,
        .rate = 10,
        .size_min = 64,
        .size_max = 64,
        .timeout_ms = 1000,
        .history = 100,
        .hysteresis = 20,
    };
}

static bool check_host(const struct job_settings *settings, struct tree_refusal *refusal)
{
    struct address peer;
    struct address source;
    bool numeric = address_from_host(settings->host, 0, &peer);
    if (!*settings->host)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_HOST, "a job needs a host");
    for (const char *at = settings->host; *at && !numeric && settings->protocol != JOB_CLNP; at++)
        if (*at <= ' ' || *at > '~' || strchr(":/[]\\", *at))
            return tree_refuse(
                refusal, TREE_WRONG_VALUE, COLUMN_HOST,
                "\"%s\" is neither an address nor a host name; give a port by itself",
                settings->host);
    if (!*settings->source)
        return true;
    if (!address_from_host(settings->source, 0, &source))
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_SOURCE,
                           "source \"%s\" is not an IPv4 or IPv6 address", settings->source);
    if (numeric && source.any.sa_family != peer.any.sa_family)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SOURCE,
                           "source %s and host %s must both be IPv4 or both be IPv6",
                           settings->source, settings->host);
    return true;
}

static uint32_t least_size(const struct job_settings *settings, const char **reason)
{
    switch (settings->protocol) {
    case JOB_STAMP:
        *reason = "the length of a STAMP packet";
        return STAMP_SIZE;
    case JOB_TCP:
        *reason = "since TCP sends nothing for an empty packet";
        return 1;
    case JOB_CONNECT:
        return 0;
    default:
        *reason = "which an echo job needs to tell its replies apart";
        return settings->mode == JOB_ECHO ? PAYLOAD_ECHO_MIN : 0;
    }
}

static bool check_sizes(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const char *reason = "";
    uint32_t least = least_size(settings, &reason);
    if (settings->size_min > settings->size_max)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MIN,
                           "sizeMin %u is more than sizeMax %u", settings->size_min,
                           settings->size_max);
    if (settings->size_max > JOB_SIZE_MAX)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_SIZE_MAX,
                           "size %u is more than the %d octets that a datagram holds",
                           settings->size_max, JOB_SIZE_MAX);
    if (settings->size_min < least)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MIN,
                           "size %u is too small; the least is %u, %s", settings->size_min, least,
                           reason);
    return true;
}

static bool check_pace(const struct job_settings *settings, struct tree_refusal *refusal)
{
    if (settings->bit_rate && (settings->protocol == JOB_CONNECT || settings->size_max == 0))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_BIT_RATE,
                           "this job sends no data, so it has no bit rate; give a rate");
    if (settings_rate(settings) > JOB_RATE_MAX)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_BIT_RATE,
                           "that bit rate is over %d packets a second; use larger packets",
                           JOB_RATE_MAX);
    if (settings->spacing == JOB_POISSON && settings_rate(settings) == 0)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SPACING,
                           "Poisson spacing needs a rate other than 0");
    if (settings->interval_ms == 0)
        return true;
    if (settings->interval_ms < INTERVAL_MIN_MS)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_INTERVAL,
                           "interval must be at least %d ms, or 0 for one run", INTERVAL_MIN_MS);
    if (!settings->duration_ms && !settings->count)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_INTERVAL,
                           "a job that repeats needs a duration or a count");
    return true;
}

bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal)
{
    if (settings->protocol == JOB_STAMP && settings->mode == JOB_SINK)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                           "STAMP has no sink; use protocol udp");
    if (!settings_has_replies(settings) &&
        (settings->loss_threshold || settings->delay_threshold || settings->jitter_threshold))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                           "a sink sends nothing back, so no threshold could be crossed");
    return check_host(settings, refusal) && check_sizes(settings, refusal) &&
           check_pace(settings, refusal);
}

bool target_check(const struct prefix_list *targets, const char *host, const struct address *peer,
                  struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    struct address numeric;
    if (prefix_list_allows(targets, peer))
        return true;
    address_format_host(peer, text);
    text[strcspn(text, "%")] = '\0';
    bool named = !address_from_host(host, 0, &numeric);
    return error_set(error,
                     "%s%s%s%s is not an allowed target; add \"traf target %s\" on the agent", text,
                     named ? " (" : "", named ? host : "", named ? ")" : "", text);
}

double settings_rate(const struct job_settings *settings)
{
    double mean_bits = 8 * (settings->size_min + settings->size_max) / 2.0;
    return settings->bit_rate && mean_bits > 0 ? settings->bit_rate / mean_bits : settings->rate;
}

bool settings_has_replies(const struct job_settings *settings)
{
    return settings->mode == JOB_ECHO || settings->protocol == JOB_CONNECT;
}

uint16_t settings_port(const struct job_settings *settings)
{
    if (settings->port)
        return settings->port;
    if (settings->protocol == JOB_STAMP)
        return STAMP_PORT;
    return settings->mode == JOB_SINK ? SINK_PORT : ECHO_PORT;
}
