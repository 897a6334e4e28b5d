/* Whether a job's settings agree with each other. */
#include <stdlib.h>
#include <string.h>

#include "traf/job/labels.h"
#include "traf/job/settings.h"
#include "traf/stats/voice.h"

#define INTERVAL_MIN_MS 100
#define SOURCE_PORT_MIN 1024 /* below it, a job could pass for a service, and set two echoing */

static bool check_host(const struct job_settings *settings, struct tree_refusal *refusal)
{
    struct address peer;
    struct address source;
    char space[HOST_TEXT_SIZE];
    const struct probe_type *type = settings_type(settings);
    bool numeric = settings_numeric_host(settings, &peer);
    if (!*settings->run.host)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_HOST, "a job needs a host");
    struct error error;
    if (type->split_url && !type->split_url(settings->run.host, space, &(uint16_t){0}, &error))
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_HOST, "%s", error.text);
    if (!type->split_url && strstr(settings->run.host, "://"))
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_HOST,
                           "\"%s\" is a URL, which only protocol http takes", settings->run.host);
    for (const char *at = settings_host(settings, space); *at && !numeric && !type->carrier; at++)
        if (*at <= ' ' || *at > '~' || strchr(":/[]\\", *at))
            return tree_refuse(
                refusal, TREE_WRONG_VALUE, COLUMN_HOST,
                "\"%s\" is neither an address nor a host name; give a port by itself",
                settings->run.host);
    if (!*settings->run.source)
        return true;
    if (!address_from_host_in_any_zone(settings->run.source, &source))
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_SOURCE,
                           "source \"%s\" is not an IPv4 or IPv6 address", settings->run.source);
    if (numeric && source.any.sa_family != peer.any.sa_family)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SOURCE,
                           "source %s and host %s must both be IPv4 or both be IPv6",
                           settings->run.source, settings->run.host);
    return true;
}

static bool check_family(const struct job_settings *settings, struct tree_refusal *refusal)
{
    char space[HOST_TEXT_SIZE];
    const char *const texts[] = {settings_host(settings, space), settings->run.source};
    sa_family_t family = run_settings_family(&settings->run);
    struct address address;
    if (family && settings_type(settings)->carrier)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FAMILY,
                           "%s does not run over IP; leave out the family",
                           settings_type(settings)->name);
    for (size_t i = 0; family && i < COUNT_OF(texts); i++)
        if (address_from_host_in_any_zone(texts[i], &address) && address.any.sa_family != family)
            return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FAMILY,
                               "%s is not an IPv%d address, which the family asks for", texts[i],
                               family == AF_INET ? 4 : 6);
    return true;
}

static bool check_sizes(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct probe_type *type = settings_type(settings);
    uint32_t least = settings_size_min(settings);
    if (settings->run.size_min > settings->run.size_max)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MIN,
                           "sizeMin %u is more than sizeMax %u", settings->run.size_min,
                           settings->run.size_max);
    if (settings->run.size_max > RUN_SIZE_MAX)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_SIZE_MAX,
                           "size %u is more than the %d octets that a datagram holds",
                           settings->run.size_max, RUN_SIZE_MAX);
    if (settings->run.size_min < least)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MIN,
                           "size %u is too small; the least is %u, %s", settings->run.size_min,
                           least, type->size_reason);
    return true;
}

static bool check_pace(const struct job_settings *settings, struct tree_refusal *refusal)
{
    bool has_data = (settings_measures(settings) & MEASURES_OCTETS) && settings->run.size_max > 0;
    if (settings->run.bit_rate && !has_data)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_BIT_RATE,
                           "this job sends no data, so it has no bit rate; give a rate");
    if (run_settings_rate(&settings->run) > RUN_RATE_MAX)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_BIT_RATE,
                           "that bit rate is over %d packets a second; use larger packets",
                           RUN_RATE_MAX);
    const struct probe_type *type = settings_type(settings);
    if (type->rate_max && (!settings->run.rate || settings->run.rate > type->rate_max))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_RATE,
                           "the rate of %s is 1 to %u a second", type->name, type->rate_max);
    if (settings->run.spacing == SPACING_POISSON && run_settings_rate(&settings->run) == 0)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SPACING,
                           "Poisson spacing needs a rate other than 0");
    if (settings->interval_ms == 0)
        return true;
    if (settings->interval_ms < INTERVAL_MIN_MS)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_INTERVAL,
                           "interval must be at least %d ms, or 0 for one run", INTERVAL_MIN_MS);
    if (run_settings_endless(&settings->run))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_INTERVAL,
                           "a job that repeats needs a duration or a count");
    return true;
}

static bool check_ports(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct run_settings *run = &settings->run;
    const struct probe_type *type = settings_type(settings);
    if (type->carrier && (run->source_port || run->flows > 1 || run->any_port))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FLOWS, "%s has no ports", type->name);
    if (run->source_port && run->source_port < SOURCE_PORT_MIN)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_SOURCE_PORT,
                           "sourcePort must be at least %d, or 0 for any", SOURCE_PORT_MIN);
    if (run->source_port + run->flows - 1 > UINT16_MAX)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FLOWS,
                           "%u flows from port %u would pass port %d", run->flows, run->source_port,
                           UINT16_MAX);
    return !run->any_port || (type->measures & MEASURES_DATAGRAMS) ||
           tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_ANY_PORT,
                       "anyPort is for replies over UDP");
}

static bool check_codec(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct run_settings *run = &settings->run;
    const struct voice_codec *codec = voice_codec_of(run->codec);
    unsigned needed = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS;
    if (!codec)
        return true;
    uint32_t size = (uint32_t)max_of(codec->size, settings_size_min(settings));
    if ((settings_measures(settings) & needed) != needed)
        return tree_refuse(
            refusal, TREE_INCONSISTENT, COLUMN_CODEC,
            "a codec needs datagrams that come back; use protocol udp, stamp, twamp or icmp");
    if (run->rate != codec->rate || run->bit_rate || run->size_min != size || run->size_max != size)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_CODEC,
                           "this codec has a rate of %u and a size of %u; leave those out",
                           codec->rate, size);
    return true;
}

static bool has_result(const struct probe_type *type, uint32_t column)
{
    const struct probe_result *own = type->results;
    while (own && own->leaf && own->leaf->number != column)
        own++;
    return own && own->leaf;
}

static bool check_watching(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct probe_type *type = settings_type(settings);
    if (settings->certificate_threshold && !has_result(type, COLUMN_CERTIFICATE_DAYS))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_CERTIFICATE_THRESHOLD,
                           "%s sees no certificate; use protocol http", type->name);
    if (!settings_traces_on_down(settings))
        return true;
    if (type->carrier || type->number == PROTOCOL_TRACE)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_TRACE_ON_DOWN,
                           type->carrier ? "a trace needs IP" : "this job is a trace already");
    return settings->interval_ms || run_settings_endless(&settings->run) ||
           tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_TRACE_ON_DOWN,
                       "traceOnDown is for a job that repeats or never ends; give an interval");
}

static bool check_strays(const struct job_settings *settings, struct tree_refusal *refusal)
{
    for (const struct probe_type *type = NULL; settings->sparse && (type = probe_next(type));)
        for (const struct tree_node *const *leaf = type->settings; leaf && *leaf; leaf++)
            if (settings_is_stray(settings, *leaf))
                return tree_refuse(refusal, TREE_INCONSISTENT, (*leaf)->number,
                                   "%s is a setting of protocol %s, and not of %s", (*leaf)->name,
                                   type->name, settings_type(settings)->name);
    return true;
}

static bool check_with_type(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct probe_type *type = settings_type(settings);
    if (type->has_no_sink && settings->run.mode == MODE_SINK)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE, "%s has no sink", type->name);
    void *own = settings_of_type(settings);
    bool good = !type->check || type->check(&settings->run, own, refusal);
    free(own);
    return good;
}

bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const char *labels = json_string_value(json_object_get(settings->sparse, "labels"));
    if (!check_strays(settings, refusal) || !check_with_type(settings, refusal) ||
        (labels && !labels_check(labels, refusal)))
        return false;
    if (!settings_has_replies(settings) &&
        (settings->loss_threshold || settings->delay_threshold || settings->jitter_threshold))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                           "a sink sends nothing back, so no threshold could be crossed");
    return check_host(settings, refusal) && check_family(settings, refusal) &&
           check_sizes(settings, refusal) && check_pace(settings, refusal) &&
           check_ports(settings, refusal) && check_codec(settings, refusal) &&
           check_watching(settings, refusal);
}
