#include "agent/snmp/module.h"

#include <stdlib.h>
#include <string.h>

#include "agent/snmp/embedded.h"
#include "agent/snmp/osi_door.h"
#include "agent/snmp/rttmon/mib.h"
#include "agent/snmp/set.h"
#include "agent/snmp/subagent.h"
#include "agent/snmp/transport.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "osi/module.h"
#include "traf/job/module.h"

struct snmp {
    struct bridge bridge;
    struct service *service; /* NULL where SNMP is off */
    bool embedded;
    bool abandoned;        /* net-snmp's thread did not stop, and may still use the bridge */
    char *engine;          /* what an engineID line said at the start */
    char *master;          /* the path of the AgentX socket, or NULL */
    unsigned views;        /* enum snmp_view */
    struct rttmon *rttmon; /* NULL where that view is off */

    struct osi_door *door;
    struct osi_relay **relays;
    size_t relay_count;

    uint32_t event_id;
    int64_t event_time;
    char event_text[TREE_OCTETS_MAX + 1];
    struct throttle drop_log;
};

static bool get_refusal(const void *object, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct snmp *snmp = object;
    return snmp->bridge.refusal[0] && tree_value_text(value, snmp->bridge.refusal);
}

enum snmp_state {
    SNMP_OFF = 1,
    SNMP_EMBEDDED,
    SNMP_WAITING,
    SNMP_JOINED,
};

static bool get_state(const void *object, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const struct snmp *snmp = object;
    if (snmp->master)
        return tree_value_number(value, snmp->bridge.joined ? SNMP_JOINED : SNMP_WAITING);
    return tree_value_number(value, snmp->embedded ? SNMP_EMBEDDED : SNMP_OFF);
}

static bool get_master(const void *object, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    const struct snmp *snmp = object;
    return snmp->master && tree_value_text(value, snmp->master);
}

static bool get_counter(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_number(value, *(const atomic_uint *)((const char *)object + leaf->offset));
}

static struct tree_node event_id = {
    .number = 11,
    .name = "eventId",
    .type = TREE_UNSIGNED,
    TREE_FIELD(struct snmp, event_id),
    .description = "The number of the latest event. Numbers count up from 0 at each start, so a "
                   "gap between two notifications shows that some were lost.",
};
static struct tree_node event_time = {
    .number = 12,
    .name = "eventTime",
    .type = TREE_UNSIGNED,
    TREE_FIELD(struct snmp, event_time),
    .units = "seconds",
    .description = "When the latest event happened, counted from the start of 1970 in UTC.",
};
static struct tree_node event_text = {
    .number = 13,
    .name = "eventText",
    .type = TREE_TEXT,
    TREE_FIELD(struct snmp, event_text),
    .description = "The latest event in words.",
};

struct notice_leaves snmp_common_leaves(void)
{
    static const struct tree_node *const ahead[] = {&event_id, &event_time, &event_text, NULL};
    const struct tree_node *system = event_id.parent;
    return (struct notice_leaves){ahead,
                                  {tree_child(system, SYSTEM_NAME),
                                   tree_child(system, SYSTEM_START_TIME),
                                   tree_child(system, SYSTEM_SERIAL)}};
}

static struct tree_node *const leaves[] = {
    &event_id,
    &event_time,
    &event_text,
    TREE_NODE(14, "trapsDropped", TREE_COUNTER32, TREE_FIELD(struct snmp, bridge.traps_dropped),
              .get = get_counter,
              .description = "Events that did not become SNMP notifications, because too many "
                             "were waiting to be sent."),
    TREE_NODE(15, "setRefusal", TREE_TEXT, .get = get_refusal,
              .description = "The reason for the latest refusal of an SNMP set whose objects "
                             "were writable and of the right types. It has no value before one."),
    TREE_NODE(16, "snmpState", TREE_ENUM, .get = get_state,
              .labels = TREE_LABELS({SNMP_OFF, "off"}, {SNMP_EMBEDDED, "embedded"},
                                    {SNMP_WAITING, "waiting"}, {SNMP_JOINED, "joined"}),
              .description = "Whether the agent answers SNMP itself, is waiting for an AgentX "
                             "master to take its objects, or has joined one."),
    TREE_NODE(17, "snmpMaster", TREE_TEXT, .get = get_master,
              .description = "The socket of the AgentX master, where the agent is a subagent."),
    TREE_NODE(18, "informsFailed", TREE_COUNTER32, TREE_FIELD(struct snmp, bridge.informs_failed),
              .get = get_counter,
              .description = "Informs of the embedded agent that a receiver did not acknowledge."),
    NULL,
};

bool snmp_has_view(const struct snmp *snmp, enum snmp_view view)
{
    return snmp->views & view;
}

void snmp_serve(struct snmp *snmp, const struct catalog_mib *mib, void *context)
{
    tree_link(mib->objects);
    tree_bind(mib->objects, context);
    if (snmp->service)
        catalog_add(&snmp->bridge.catalog, mib);
}

void snmp_notify(struct snmp *snmp, service_notice_fn *add, const void *subject)
{
    if (!snmp->service || service_notify(snmp->service, add, subject))
        return;
    snmp->bridge.traps_dropped++;
    if (throttle_allow(&snmp->drop_log, clock_now()))
        log_warning("snmp: %d notifications are waiting to be sent; newer ones are dropped",
                    NOTICES_MAX);
}

void snmp_free_later(struct snmp *snmp, void *memory)
{
    snmp->bridge.tree->generation++; /* so that no value that was read ahead is used after this */
    if (!snmp->service || !mailbox_post(snmp->bridge.snmp, free, memory))
        free(memory);
}

static size_t add_event(struct notice_queue *queue, const struct catalog *catalog,
                        const void *event)
{
    struct notice_leaves common = snmp_common_leaves();
    return notice_add(queue, catalog, event, &common);
}

static void on_event(const struct tree_event *event, void *context)
{
    struct snmp *snmp = context;
    snmp->event_id = (uint32_t)event->id;
    snmp->event_time = event->time_ms / 1000;
    text_copy(snmp->event_text, sizeof snmp->event_text, event->text);
    snmp_notify(snmp, add_event, event);
}

static const char *chosen_engine(const struct snmp_config *config)
{
    const struct line *line = lines_find(&config->lines, LINE_ENGINE);
    return line ? line->arguments : "";
}

static bool open_embedded(struct snmp *snmp, struct snmp_config *config, struct error *error)
{
    snmp->embedded = true;
    snmp->engine = alloc_text(chosen_engine(config));
    if (!embedded_open(&snmp->bridge, &config->lines, error))
        return false;
    lines_clear(&config->lines);
    for (size_t i = 0; i < config->listen.count; i++)
        if (!transport_listen_udp(&config->listen.items[i], error))
            return error_prefix(error, "snmp listen");
    return true;
}

static bool open_service(struct snmp *snmp, const struct module_host *host,
                         struct snmp_config *config, struct error *error)
{
    if (config->agentx[0])
        subagent_open(&snmp->bridge, snmp->master = alloc_text(config->agentx));
    else if (!snmp_config_is_embedded(config))
        return true;
    else if (!open_embedded(snmp, config, error))
        return false;
    snmp->bridge.catalog = catalog_build(host->tree->root);
    snmp->bridge.control = mailbox_create(host->loop, error);
    if (snmp->bridge.control)
        snmp->service = service_create(&snmp->bridge, !snmp->embedded, error);
    return snmp->service;
}

static bool open_osi(struct snmp *snmp, const struct module_host *host,
                     const struct snmp_config *config, struct error *error)
{
    struct osi_stack *stack = osi_module_stack(host);
    if (snmp->embedded) {
        int fd = transport_listen_osi(error);
        if (fd < 0)
            return false;
        snmp->door = osi_door_to_embedded(host->loop, stack, fd);
    } else if (config->osi_master_origin) {
        snmp->door = osi_door_to_master(host->loop, stack, &config->osi_master);
    }
    snmp->relays = alloc_zero(config->relay_count, sizeof *snmp->relays);
    for (size_t i = 0; i < config->relay_count; i++) {
        snmp->relays[i] = osi_relay_open(host->loop, stack, &config->relays[i], error);
        if (!snmp->relays[i])
            return error_prefix(error, "snmp osi relay");
        snmp->relay_count++;
    }
    return true;
}

static void stop_snmp(void *instance)
{
    struct snmp *snmp = instance;
    if (!snmp->service)
        return;
    mailbox_close(snmp->bridge.control);
    set_finish_all(&snmp->bridge);
    snmp->abandoned = !service_destroy(snmp->service);
    snmp->service = NULL;
}

static void close_snmp(void *instance)
{
    struct snmp *snmp = instance;
    osi_door_close(snmp->door);
    for (size_t i = 0; i < snmp->relay_count; i++)
        osi_relay_close(snmp->relays[i]);
    free(snmp->relays);
    rttmon_close(snmp->rttmon);
    if (snmp->abandoned)
        return;
    mailbox_destroy(snmp->bridge.control);
    catalog_free(&snmp->bridge.catalog);
    free(snmp->engine);
    free(snmp->master);
    free(snmp);
}

static void note_listeners(const struct module_host *host, const struct snmp_config *config)
{
    for (size_t i = 0; i < config->listen.count; i++)
        module_listens(host, "snmp", &config->listen.items[i]);
    for (size_t i = 0; i < config->relay_count; i++)
        module_listens(host, "snmp osi relay", &config->relays[i].listen);
}

static void *open_snmp(const struct module_host *host, void *config, struct error *error)
{
    struct snmp *snmp = alloc_zero(1, sizeof *snmp);
    snmp->bridge.tree = host->tree;
    snmp->bridge.loop = host->loop;
    snmp->views = ((const struct snmp_config *)config)->views;
    snmp->bridge.refusal_log = (struct throttle){.interval = SECOND, .burst = 20};
    snmp->drop_log = (struct throttle){.interval = 3600 * SECOND, .burst = 1};
    if (!open_service(snmp, host, config, error) || !open_osi(snmp, host, config, error)) {
        stop_snmp(snmp);
        close_snmp(snmp);
        return NULL;
    }
    if (snmp_has_view(snmp, SNMP_VIEW_RTTMON)) {
        snmp->rttmon = rttmon_open(module_instance(host, &traf_module), &snmp->bridge);
        snmp_serve(snmp, &rttmon_mib, snmp->rttmon);
    }
    note_listeners(host, config);
    tree_subscribe(host->tree, on_event, snmp);
    return snmp;
}

static bool start_snmp(void *instance, struct error *error)
{
    struct snmp *snmp = instance;
    return !snmp->service || service_start(snmp->service, error);
}

static void reload_snmp(void *instance, void *part)
{
    struct snmp *snmp = instance;
    struct snmp_config *config = part;
    if (!snmp->embedded) {
        if (config->lines.count)
            log_warning("\"snmp config\" has changed, and needs a restart to take effect");
        return;
    }
    if (strcmp(chosen_engine(config), snmp->engine) != 0)
        log_warning("the SNMPv3 engine id has changed, and needs a restart to take effect");
    service_reload(snmp->service, &config->lines);
}

const struct module snmp_module = {
    .name = "snmp",
    .directives = snmp_directives,
    .system_objects = leaves,
    .config_size = sizeof(struct snmp_config),
    .config_release = snmp_config_release,
    .config_check = snmp_config_check,
    .open = open_snmp,
    .start = start_snmp,
    .reload = reload_snmp,
    .stop = stop_snmp,
    .close = close_snmp,
};
