#include "traf/job/settings.h"

#include <stdlib.h>
#include <string.h>

#include "base/shared_text.h"
#include "traf/job/labels.h"
#include "tree/format.h"

#define INTERVAL_MIN_MS 100

struct job_settings settings_default(void)
{
    return (struct job_settings){
        .name = "",
        .comment = "",
        .run.host = "",
        .run.source = "",
        .run.interface = "",
        .run.family = FAMILY_ANY,
        .run.mode = MODE_ECHO,
        .run.spacing = SPACING_EVEN,
        .run.duration_ms = 10000,
        .run.rate = 10,
        .run.size_min = 64,
        .run.size_max = 64,
        .run.timeout_ms = 1000,
        .protocol = PROTOCOL_UDP,
        .history = 100,
        .hysteresis = 20,
    };
}

static void for_each_text(const struct job_settings *settings, void (*function)(const char *text))
{
    const char *const texts[] = {settings->name, settings->comment, settings->run.host,
                                 settings->run.source, settings->run.interface};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        function(texts[i]);
}

struct job_settings settings_copy(const struct job_settings *settings)
{
    for_each_text(settings, shared_text_hold);
    json_incref(settings->sparse);
    return *settings;
}

void settings_release(struct job_settings *settings)
{
    for_each_text(settings, shared_text_release);
    json_decref(settings->sparse);
}

void settings_assign(struct job_settings *settings, const struct job_settings *from, bool keeps_run)
{
    struct job_settings old = *settings;
    struct job_settings next = *from;
    size_t start = keeps_run ? offsetof(struct job_settings, name) : 0;
    if (keeps_run)
        next.run = old.run;
    if (strcmp(next.name, old.name) == 0) /* so that a reload leaves no holes in the heap */
        next.name = old.name;
    next = settings_copy(&next);
    memcpy((char *)settings + start, (char *)&next + start, sizeof next - start);
    settings_release(&old);
}

bool settings_get_sparse(const struct job_settings *settings, const struct tree_node *leaf,
                         struct tree_value *value)
{
    const json_t *given = json_object_get(settings->sparse, leaf->name);
    return given && tree_from_json(leaf, given, value, &(struct error){""});
}

void settings_set_sparse(struct job_settings *settings, const struct tree_node *leaf,
                         const struct tree_value *value)
{
    json_t *sparse = settings->sparse ? json_copy(settings->sparse) : json_object();
    json_object_set_new(sparse, leaf->name, tree_to_json(leaf, value));
    json_decref(settings->sparse);
    settings->sparse = sparse;
}

void *settings_of_type(const struct job_settings *settings)
{
    const struct probe_type *type = settings_type(settings);
    struct tree_value value;
    if (!type->settings)
        return NULL;
    void *own =
        memcpy(alloc_zero(1, type->settings_size), type->default_settings, type->settings_size);
    for (const struct tree_node *const *leaf = type->settings; *leaf; leaf++)
        if (settings_get_sparse(settings, *leaf, &value))
            tree_write_field(*leaf, own, &value);
    return own;
}

static bool check_host(const struct job_settings *settings, struct tree_refusal *refusal)
{
    struct address peer;
    struct address source;
    bool numeric = address_from_host_in_any_zone(settings->run.host, &peer);
    if (!*settings->run.host)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_HOST, "a job needs a host");
    for (const char *at = settings->run.host; *at && !numeric && !settings_type(settings)->carrier;
         at++)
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
    const char *const texts[] = {settings->run.host, settings->run.source};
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
    uint32_t least = settings->run.mode == MODE_SINK ? type->sink_size_min : type->size_min;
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

static bool check_with_type(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const struct probe_type *type = settings_type(settings);
    void *own = settings_of_type(settings);
    bool good = !type->check || type->check(&settings->run, own, refusal);
    free(own);
    return good;
}

bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal)
{
    const char *labels = json_string_value(json_object_get(settings->sparse, "labels"));
    if (!check_with_type(settings, refusal) || (labels && !labels_check(labels, refusal)))
        return false;
    if (!settings_has_replies(settings) &&
        (settings->loss_threshold || settings->delay_threshold || settings->jitter_threshold))
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                           "a sink sends nothing back, so no threshold could be crossed");
    return check_host(settings, refusal) && check_family(settings, refusal) &&
           check_sizes(settings, refusal) && check_pace(settings, refusal);
}

bool settings_has_replies(const struct job_settings *settings)
{
    return settings->run.mode == MODE_ECHO || settings_type(settings)->always_answered;
}

unsigned settings_measures(const struct job_settings *settings)
{
    return settings_type(settings)->measures &
           ~(settings_has_replies(settings) ? 0 : MEASURES_REPLIES);
}

uint16_t settings_port(const struct job_settings *settings)
{
    const struct probe_type *type = settings_type(settings);
    if (settings->run.port)
        return settings->run.port;
    return settings->run.mode == MODE_SINK ? type->sink_port : type->port;
}
