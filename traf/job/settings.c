#include "traf/job/settings.h"

#include <stdlib.h>
#include <string.h>

#include "base/shared_text.h"
#include "traf/stats/voice.h"
#include "tree/format.h"

struct job_settings settings_default(void)
{
    return (struct job_settings){
        .name = "",
        .comment = "",
        .run.host = "",
        .run.source = "",
        .run.interface = "",
        .run.family = FAMILY_ANY,
        .run.flows = 1,
        .run.codec = CODEC_NONE,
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
    if (value)
        json_object_set_new(sparse, leaf->name, tree_to_json(leaf, value));
    else
        json_object_del(sparse, leaf->name);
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

static bool type_has(const struct probe_type *type, const struct tree_node *leaf)
{
    const struct tree_node *const *own = type->settings;
    while (own && *own && (*own)->number != leaf->number)
        own++;
    return own && *own;
}

/* A switch reads as off in any job, so any job may be given it. */
bool settings_is_stray(const struct job_settings *settings, const struct tree_node *leaf)
{
    return json_object_get(settings->sparse, leaf->name) && leaf->labels != tree_truth &&
           !type_has(settings_type(settings), leaf) &&
           !(settings_traces_on_down(settings) && type_has(probe_find(PROTOCOL_TRACE), leaf));
}

uint32_t settings_size_min(const struct job_settings *settings)
{
    const struct probe_type *type = settings_type(settings);
    if (!type->size_needed)
        return settings->run.mode == MODE_SINK ? type->sink_size_min : type->size_min;
    void *own = settings_of_type(settings);
    uint32_t least = type->size_needed(own);
    free(own);
    return least;
}

const char *settings_key(const struct job_settings *settings)
{
    const char *name = json_string_value(json_object_get(settings->sparse, "key"));
    return name && *name ? name : NULL;
}

bool settings_has_replies(const struct job_settings *settings)
{
    return settings->run.mode == MODE_ECHO || settings_type(settings)->always_answered;
}

unsigned settings_measures(const struct job_settings *settings)
{
    return (settings_type(settings)->measures | (settings->run.flows > 1 ? MEASURES_FLOWS : 0)) &
           ~(settings_has_replies(settings) ? 0 : MEASURES_REPLIES);
}

const char *settings_host(const struct job_settings *settings, char space[HOST_TEXT_SIZE])
{
    const struct probe_type *type = settings_type(settings);
    return type->split_url &&
                   type->split_url(settings->run.host, space, &(uint16_t){0}, &(struct error){""})
               ? space
               : settings->run.host;
}

bool settings_numeric_host(const struct job_settings *settings, struct address *address)
{
    char space[HOST_TEXT_SIZE];
    return !settings_type(settings)->carrier &&
           address_from_host_in_any_zone(settings_host(settings, space), address);
}

static bool sparse_reads(const struct job_settings *settings, const char *name, const char *label)
{
    const char *given = json_string_value(json_object_get(settings->sparse, name));
    return given && strcmp(given, label) == 0;
}

bool settings_traces_on_down(const struct job_settings *settings)
{
    return sparse_reads(settings, "traceOnDown", "true");
}

/* It keeps what routes are chosen by: the source, the interface, the DSCP and the peer's port. */
struct job_settings settings_for_trace(const struct job_settings *settings, uint32_t sweeps)
{
    const char *method = settings_type(settings)->trace_method;
    struct job_settings trace = settings_default();
    trace.protocol = PROTOCOL_TRACE;
    trace.run.host = settings->run.host;
    trace.run.source = settings->run.source;
    trace.run.interface = settings->run.interface;
    trace.run.dscp = settings->run.dscp;
    trace.run.timeout_ms = settings->run.timeout_ms;
    trace.run.duration_ms = 0;
    trace.run.count = sweeps;
    trace.run.rate = 1;
    trace = settings_copy(&trace);
    trace.sparse = json_pack("{ss}", "method", method ? method : "icmp");
    json_object_update(trace.sparse, settings->sparse);
    trace.run.port = sparse_reads(&trace, "method", "icmp") ? 0 : settings_port(settings);
    return trace;
}

uint16_t settings_port(const struct job_settings *settings)
{
    const struct probe_type *type = settings_type(settings);
    char host[HOST_TEXT_SIZE];
    uint16_t port;
    if (type->split_url && type->split_url(settings->run.host, host, &port, &(struct error){""}))
        return port;
    if (settings->run.port)
        return settings->run.port;
    return settings->run.mode == MODE_SINK ? type->sink_port : type->port;
}
