#include "traf/job/setting_columns.h"

#include <math.h>
#include <stdlib.h>

#include "base/shared_text.h"
#include "traf/job/result_columns.h"
#include "traf/stats/voice.h"

#define TIMEOUT_MAX_MS 60000
#define DSCP_MAX 63
#define CERTIFICATE_DAYS_MAX 3650

struct setting {
    struct tree_node *leaf;
    bool live;
};

#define SETTING_LEAF(number, name, type, member, ...)                                              \
    TREE_NODE(number, name, type, TREE_FIELD(struct job_settings, member), .flags = TREE_WRITABLE, \
              __VA_ARGS__)
#define SETTING(...) {SETTING_LEAF(__VA_ARGS__), .live = false}
#define LIVE_SETTING(...) {SETTING_LEAF(__VA_ARGS__), .live = true}

static bool get_labels(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    return settings_get_sparse(object, leaf, value) || tree_value_text(value, "");
}

static bool get_switch(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    return settings_get_sparse(object, leaf, value) || tree_value_number(value, TREE_FALSE);
}

static struct tree_label protocols[PROBE_TYPES_MAX + 1];

static const struct setting common_settings[] = {
    LIVE_SETTING(6, "comment", TREE_TEXT, comment, .get = column_get_text, .max = JOB_COMMENT_MAX,
                 .description = "Any text, for the operator's use."),
    SETTING(7, "protocol", TREE_ENUM, protocol, .labels = protocols,
            .description = "What to send; udp by default. A connect job opens and closes TCP "
                           "connections, and an icmp job pings."),
    SETTING(8, "mode", TREE_ENUM, run.mode,
            .labels = TREE_LABELS({MODE_ECHO, "echo"}, {MODE_SINK, "sink"}),
            .description =
                "Whether the far end returns packets or discards them; echo by default."),
    SETTING(9, "host", TREE_TEXT, run.host, .get = column_get_text,
            .description =
                "Where to send: an IPv4 or IPv6 address, a name, an NSAP, or for http a URL."),
    SETTING(10, "port", TREE_UNSIGNED, run.port, .max = UINT16_MAX,
            .description = "The port to send to. The default, 0, stands for 7 (echo), 9 (sink), "
                           "862 (STAMP and TWAMP) or 53 (DNS)."),
    SETTING(11, "duration", TREE_UNSIGNED, run.duration_ms, .units = "milliseconds",
            .description = "For how long a run sends; 0 for no limit. The default is 10 seconds, "
                           "or 0 for a job that is defined with a count."),
    SETTING(12, "count", TREE_UNSIGNED, run.count, .units = "packets",
            .description = "How many packets a run sends; 0, the default, for no limit."),
    SETTING(13, "rate", TREE_UNSIGNED, run.rate, .max = RUN_RATE_MAX, .units = "packets a second",
            .description = "How fast to send; 0 for unpaced. The default is 10, or 1 for a job "
                           "that is defined as trace, dns or http."),
    SETTING(14, "window", TREE_UNSIGNED, run.window, .units = "packets",
            .description = "How many packets may await a reply; 0, the default, for no limit."),
    SETTING(15, "sizeMin", TREE_UNSIGNED, run.size_min, .max = RUN_SIZE_MAX, .units = "octets",
            .description = "The smallest payload; 64 by default. Sizes are drawn evenly."),
    SETTING(16, "sizeMax", TREE_UNSIGNED, run.size_max, .max = RUN_SIZE_MAX, .units = "octets",
            .description = "The largest payload; 64 by default."),
    LIVE_SETTING(18, "persistent", TREE_ENUM, persistent, .labels = tree_truth,
                 .description =
                     "Whether the job survives a restart of the agent; false by default."),
    SETTING(19, "dscp", TREE_UNSIGNED, run.dscp, .max = DSCP_MAX,
            .description = "The differentiated services code point; 0 by default."),
    SETTING(20, "source", TREE_TEXT, run.source, .get = column_get_text,
            .max = ADDRESS_TEXT_SIZE - 1,
            .description = "The address to send from. By default the routes choose."),
    SETTING(21, "interface", TREE_TEXT, run.interface, .get = column_get_text,
            .max = IF_NAMESIZE - 1,
            .description = "The interface or VRF to send through. By default the routes choose."),
    SETTING(22, "ttl", TREE_UNSIGNED, run.ttl, .max = UINT8_MAX,
            .description = "The time to live or hop limit; 0 for the system's. That is the "
                           "default, but for 255 in a job that is defined as twamp."),
    SETTING(23, "dontFragment", TREE_ENUM, run.dont_fragment, .labels = tree_truth,
            .description = "Whether datagrams must cross the path whole; false by default."),
    SETTING(24, "timeout", TREE_UNSIGNED, run.timeout_ms, .min = 1, .max = TIMEOUT_MAX_MS,
            .units = "milliseconds",
            .description = "After how long with no reply a packet is lost. The default is 1 "
                           "second, or 5 for a job that is defined as http."),
    SETTING(25, "bitRate", TREE_UNSIGNED, run.bit_rate, .units = "bits a second",
            .description = "The rate as payload bits. Unless it is 0, the default, it sets rate."),
    SETTING(26, "spacing", TREE_ENUM, run.spacing,
            .labels = TREE_LABELS({SPACING_EVEN, "even"}, {SPACING_POISSON, "poisson"}),
            .description = "Whether the gaps between packets are equal, the default, or random."),
    SETTING(27, "interval", TREE_UNSIGNED, interval_ms, .units = "milliseconds",
            .description = "The time from the start of one run to the next; 0, the default, for a "
                           "single run."),
    LIVE_SETTING(28, "history", TREE_UNSIGNED, history, .max = HISTORY_MAX, .units = "runs",
                 .description = "How many past periods to keep; 100 by default."),
    SETTING(93, "dontRoute", TREE_ENUM, run.dont_route, .labels = tree_truth,
            .description = "Whether to pass over gateways, and send only to an IPv4 host on an "
                           "attached network; false by default."),
    LIVE_SETTING(100, "lossThreshold", TREE_UNSIGNED, loss_threshold, .max = PARTS_PER_MILLION,
                 .units = "parts per million",
                 .description = "The loss that raises an alarm; 0, the default, for none."),
    LIVE_SETTING(101, "delayThreshold", TREE_UNSIGNED, delay_threshold, .units = "microseconds",
                 .description =
                     "The mean round trip that raises an alarm; 0, the default, for none."),
    LIVE_SETTING(102, "jitterThreshold", TREE_UNSIGNED, jitter_threshold, .units = "microseconds",
                 .description = "The jitter that raises an alarm; 0, the default, for none."),
    LIVE_SETTING(103, "hysteresis", TREE_UNSIGNED, hysteresis, .max = 100, .units = "percent",
                 .description =
                     "How far below its threshold a figure must fall to clear the alarm; 20 "
                     "by default."),
    LIVE_SETTING(104, "name", TREE_TEXT, name, .get = column_get_text, .max = JOB_NAME_MAX,
                 .description = "A name that no other job has, which serves in place of the id; by "
                                "default none. A job of the configuration file always has one."),
    {TREE_NODE(105, "labels", TREE_TEXT, .get = get_labels, .flags = TREE_WRITABLE,
               .description = "Pairs by which to sort and select jobs, as in site=zrh,role=core."),
     .live = true},
    SETTING(106, "family", TREE_ENUM, run.family,
            .labels =
                TREE_LABELS({FAMILY_ANY, "any"}, {FAMILY_IPV4, "ipv4"}, {FAMILY_IPV6, "ipv6"}),
            .description = "Which of a name's addresses may be used; any by default."),
    SETTING(COLUMN_SOURCE_PORT, "sourcePort", TREE_UNSIGNED, run.source_port, .max = UINT16_MAX,
            .description = "The port to send from, 1024 or above; 0, the default, for any."),
    SETTING(COLUMN_FLOWS, "flows", TREE_UNSIGNED, run.flows, .min = 1, .max = RUN_FLOWS_MAX,
            .description =
                "How many source ports to use in turn, counting up from sourcePort; 1 by default."),
    SETTING(COLUMN_ANY_PORT, "anyPort", TREE_ENUM, run.any_port, .labels = tree_truth,
            .description =
                "Whether a UDP reply may come from another port of the host; false by default."),
    SETTING(COLUMN_CODEC, "codec", TREE_ENUM, run.codec,
            .labels = TREE_LABELS({CODEC_NONE, "none"}, {CODEC_G711, "g711"}, {CODEC_G729, "g729"}),
            .description = "A voice codec whose rate and size the job takes, and for which it "
                           "reports mos; none by default."),
    {TREE_NODE(COLUMN_TRACE_ON_DOWN, "traceOnDown", TREE_ENUM, .get = get_switch,
               .labels = tree_truth, .flags = TREE_WRITABLE,
               .description =
                   "Whether to trace the path each time that it goes down; false by default."),
     .live = true},
    LIVE_SETTING(COLUMN_CERTIFICATE_THRESHOLD, "certificateThreshold", TREE_UNSIGNED,
                 certificate_threshold, .max = CERTIFICATE_DAYS_MAX, .units = "days",
                 .description = "An alarm is raised once the server's certificate has fewer days "
                                "left; 0, the default, for none."),
};

static struct tree_node all_settings; /* its children are the common ones and every type's own */

/* A type's own setting has its default in a job of that type. In any other job a switch is off, and
 * the rest have no value. */
static bool get_sparse(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    const struct probe_type *type = settings_type(object);
    if (settings_get_sparse(object, leaf, value))
        return true;
    for (const struct tree_node *const *own = type->settings; own && *own; own++)
        if ((*own)->number == leaf->number)
            return tree_read(*own, type->default_settings, value);
    return leaf->labels == tree_truth && tree_value_number(value, TREE_FALSE);
}

/* Two types may declare the same setting, with the same number. */
static void declare_type(const struct probe_type *type)
{
    for (const struct tree_node *const *own = type->settings; own && *own; own++) {
        if (tree_child(&all_settings, (*own)->number))
            continue;
        struct tree_node *leaf = tree_adopt_copy(&all_settings, *own);
        leaf->flags = TREE_WRITABLE;
        leaf->get = get_sparse;
    }
}

void setting_columns_declare(struct tree_node *entry)
{
    struct tree_label *label = protocols;
    for (size_t i = 0; i < COUNT_OF(common_settings); i++)
        tree_adopt(&all_settings, common_settings[i].leaf);
    for (const struct probe_type *type = NULL; (type = probe_next(type));) {
        *label++ = (struct tree_label){type->number, type->name};
        declare_type(type);
    }
    for (struct tree_node **leaf = all_settings.children; *leaf; leaf++)
        tree_adopt(entry, *leaf);
}

const struct tree_node *setting_columns(void)
{
    return &all_settings;
}

static bool is_live(const struct tree_node *leaf)
{
    for (size_t i = 0; i < COUNT_OF(common_settings); i++)
        if (common_settings[i].leaf == leaf)
            return common_settings[i].live;
    return false;
}

void settings_write(struct job_settings *settings, const struct tree_node *leaf,
                    const struct tree_value *value)
{
    if (leaf->get == column_get_text)
        shared_text_set((const char **)((char *)settings + leaf->offset), value->text);
    else if (leaf->get)
        settings_set_sparse(settings, leaf, value);
    else
        tree_write_field(leaf, settings, value);
}

/* Whether the edit gives one column and not the other. */
static bool gives_only(const struct tree_edit *edit, enum job_column one, enum job_column other)
{
    return tree_edit_value(edit, one) && !tree_edit_value(edit, other);
}

static void apply_type_defaults(struct job_settings *settings, const struct tree_edit *edit)
{
    const struct probe_type *type = settings_type(settings);
    struct run_settings usual = settings_default().run;
    if (type->default_rate && settings->run.rate == usual.rate &&
        gives_only(edit, COLUMN_PROTOCOL, COLUMN_RATE))
        settings->run.rate = type->default_rate;
    if (type->default_timeout_ms && settings->run.timeout_ms == usual.timeout_ms &&
        gives_only(edit, COLUMN_PROTOCOL, COLUMN_TIMEOUT))
        settings->run.timeout_ms = type->default_timeout_ms;
    if (settings->run.ttl == usual.ttl && gives_only(edit, COLUMN_PROTOCOL, COLUMN_TTL))
        settings->run.ttl = type->default_ttl;
}

static bool gives_size(const struct tree_edit *edit)
{
    return tree_edit_value(edit, COLUMN_SIZE_MIN) || tree_edit_value(edit, COLUMN_SIZE_MAX);
}

/* What follows from a type's own settings: others of those, and room for its packets. */
static void apply_own_settings(struct job_settings *settings, const struct tree_edit *edit)
{
    const struct probe_type *type = settings_type(settings);
    void *own = type->implied_by_key && tree_edit_value(edit, COLUMN_KEY)
                    ? settings_of_type(settings)
                    : NULL;
    struct tree_value value;
    for (const struct tree_node *const *leaf = type->settings; own && *leaf; leaf++) {
        int64_t implied = type->implied_by_key(own, (*leaf)->number);
        if (implied && !settings_get_sparse(settings, *leaf, &value) &&
            tree_value_number(&value, implied))
            settings_set_sparse(settings, *leaf, &value);
    }
    free(own);
    uint32_t least = type->size_needed && !gives_size(edit) ? settings_size_min(settings) : 0;
    if (least > type->size_min) {
        settings->run.size_min = (uint32_t)max_of(settings->run.size_min, least);
        settings->run.size_max = (uint32_t)max_of(settings->run.size_max, least);
    }
}

static void apply_codec(struct job_settings *settings, const struct tree_edit *edit)
{
    const struct voice_codec *codec = voice_codec_of(settings->run.codec);
    if (codec && !tree_edit_value(edit, COLUMN_RATE) && !tree_edit_value(edit, COLUMN_BIT_RATE)) {
        settings->run.rate = codec->rate;
        settings->run.bit_rate = 0;
    }
    if (codec && !gives_size(edit))
        settings->run.size_min = settings->run.size_max =
            (uint32_t)max_of(codec->size, settings_size_min(settings));
}

/* A job that changes its protocol loses the old one's settings. */
static void drop_strays(struct job_settings *settings, const struct tree_edit *edit)
{
    for (struct tree_node **leaf = all_settings.children; settings->sparse && *leaf; leaf++)
        if ((*leaf)->get == get_sparse && settings_is_stray(settings, *leaf) &&
            !tree_edit_value(edit, (*leaf)->number))
            settings_set_sparse(settings, *leaf, NULL);
}

void settings_apply(struct job_settings *settings, const struct tree_edit *edit)
{
    for (size_t i = 0; i < edit->count; i++)
        if (tree_child(&all_settings, edit->settings[i].leaf->number))
            settings_write(settings, edit->settings[i].leaf, &edit->settings[i].value);

    /* A job that is out of service may be defined over several requests. */
    bool defines =
        edit->action == TREE_CREATE ||
        (settings->suspended && settings->run.duration_ms == settings_default().run.duration_ms);
    if (defines && settings->run.count && gives_only(edit, COLUMN_COUNT, COLUMN_DURATION))
        settings->run.duration_ms = 0;
    if (edit->action == TREE_CREATE || settings->suspended)
        apply_type_defaults(settings, edit);
    if (tree_edit_value(edit, COLUMN_PROTOCOL) || tree_edit_value(edit, COLUMN_TRACE_ON_DOWN))
        drop_strays(settings, edit);
    apply_own_settings(settings, edit);
    apply_codec(settings, edit);
    if (settings->run.size_min > settings->run.size_max) {
        if (gives_only(edit, COLUMN_SIZE_MIN, COLUMN_SIZE_MAX))
            settings->run.size_max = settings->run.size_min;
        if (gives_only(edit, COLUMN_SIZE_MAX, COLUMN_SIZE_MIN))
            settings->run.size_min = settings->run.size_max;
    }
    if (gives_only(edit, COLUMN_RATE, COLUMN_BIT_RATE))
        settings->run.bit_rate = 0;
    if (settings->run.bit_rate)
        settings->run.rate = (uint32_t)fmin(ceil(run_settings_rate(&settings->run)), RUN_RATE_MAX);
}

bool settings_agree(const struct job_settings *a, const struct job_settings *b,
                    const struct tree_node *leaf)
{
    struct tree_value first;
    struct tree_value second;
    bool has_first = tree_read(leaf, a, &first);
    bool has_second = tree_read(leaf, b, &second);
    return has_first && has_second ? tree_value_equal(leaf->type, &first, &second)
                                   : has_first == has_second;
}

const struct tree_node *settings_difference(const struct job_settings *a,
                                            const struct job_settings *b, bool fixed_only)
{
    for (struct tree_node **leaf = all_settings.children; *leaf; leaf++)
        if (!settings_agree(a, b, *leaf) && !(fixed_only && is_live(*leaf)))
            return *leaf;
    return NULL;
}
