#include "traf/reflect/module.h"

#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/ports.h"
#include "base/text.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/next_hop.h"
#include "traf/reflect/tcp.h"
#include "traf/reflect/thread.h"
#include "traf/reflect/tun.h"
#include "traf/reflect/udp.h"

#define SERVICES_MAX 64

struct service_config {
    enum service_kind kind;
    struct address address;
    char place[ADDRESS_TEXT_SIZE];
};

struct config {
    struct service_config services[SERVICES_MAX];
    size_t count;
    bool stateless, requires_key, denies_class;
};

struct instance {
    struct reflectors reflectors; /* first, since the tree's table takes the instance for it */
    struct reflect_thread thread;
};

static bool add_service(struct config *config, const struct service_config *wanted,
                        struct error *error)
{
    for (size_t i = 0; i < config->count; i++)
        if (strcmp(config->services[i].place, wanted->place) == 0)
            return error_set(error, "an earlier line has a service on %s", wanted->place);
    if (config->count == SERVICES_MAX)
        return error_set(error,
                         "there can be at most %d echo, sink and stamp services; listen on "
                         "0.0.0.0 or [::] to serve all addresses",
                         SERVICES_MAX);
    config->services[config->count++] = *wanted;
    return true;
}

static bool add_listener(struct config *config, enum service_kind kind, const char *text,
                         uint16_t port, struct error *error)
{
    struct service_config wanted = {.kind = kind};
    if (!address_parse(text, port, &wanted.address, error))
        return false;
    if (address_is_multicast(&wanted.address))
        return error_set(error, "%s is a multicast group; give an address of this host", text);
    address_format(&wanted.address, wanted.place);
    return add_service(config, &wanted, error);
}

static bool parse_echo(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return add_listener(config, SERVICE_ECHO, arguments->words[0], ECHO_PORT, error);
}

static bool parse_sink(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return add_listener(config, SERVICE_SINK, arguments->words[0], SINK_PORT, error);
}

static bool parse_stamp(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return add_listener(config, SERVICE_STAMP, arguments->words[0], STAMP_PORT, error);
}

static bool parse_reflect(void *config, const struct directive_arguments *arguments,
                          struct error *error)
{
    const char *name = arguments->words[0];
    struct service_config wanted = {.kind = SERVICE_RAW};
    if (!*name || strlen(name) >= IFNAMSIZ || strpbrk(name, "/:% "))
        return error_set(error,
                         "\"%s\" cannot name a device; use 1 to %d characters, without "
                         "spaces or any of / : %%",
                         name, IFNAMSIZ - 1);
    text_copy(wanted.place, sizeof wanted.place, name);
    return add_service(config, &wanted, error);
}

/* Sets a flag by the second of two words, and clears it by the first. */
static bool parse_choice(const char *word, const char *usual, const char *other, bool *flag,
                         struct error *error)
{
    *flag = strcasecmp(word, other) == 0;
    return *flag || strcasecmp(word, usual) == 0 ||
           error_set(error, "\"%s\" is neither %s nor %s", word, usual, other);
}

static bool parse_mode(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return parse_choice(arguments->words[0], "stateful", "stateless",
                        &((struct config *)config)->stateless, error);
}

static bool parse_authentication(void *config, const struct directive_arguments *arguments,
                                 struct error *error)
{
    return parse_choice(arguments->words[0], "optional", "required",
                        &((struct config *)config)->requires_key, error);
}

static bool parse_class(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return parse_choice(arguments->words[0], "permit", "deny",
                        &((struct config *)config)->denies_class, error);
}

static bool open_service(struct reflectors *reflectors, const struct service_config *wanted,
                         struct error *error)
{
    struct service *service = alloc_zero(1, sizeof *service);
    service->reflectors = reflectors;
    service->id = tree_rows_count(&reflectors->services) + 1;
    service->kind = wanted->kind;
    service->address = wanted->address;
    memcpy(service->place, wanted->place, sizeof service->place);
    tree_rows_insert(&reflectors->services, service);

    if (service->kind == SERVICE_RAW) {
        service->tun = tun_service_open(service, error);
        return service->tun;
    }
    service->udp = udp_service_open(service, error);
    if (!service->udp || service->kind == SERVICE_STAMP)
        return service->udp;
    service->tcp = tcp_service_open(service, error);
    return service->tcp;
}

static void close_reflect(void *context)
{
    struct instance *instance = context;
    struct reflectors *reflectors = &instance->reflectors;
    tcp_close_streams(reflectors);
    for (struct service *service; (service = tree_rows_first(&reflectors->services));) {
        tree_rows_remove(&reflectors->services, service);
        udp_service_close(service->udp);
        listener_close(service->tcp);
        tun_service_close(service->tun);
        free(service);
    }
    reflect_thread_close(&instance->thread);
    next_hop_close(reflectors->netlink);
    free(reflectors->space);
    free(instance);
}

static bool open_services(struct instance *instance, const struct config *config,
                          struct error *error)
{
    struct reflectors *reflectors = &instance->reflectors;
    reflectors->space = alloc_zero(REFLECT_BATCH, REFLECT_PACKET_MAX);
    reflectors->netlink = next_hop_open();
    bool opened = reflect_thread_open(&instance->thread, error);
    reflectors->loop = instance->thread.loop;
    for (size_t i = 0; opened && i < config->count; i++)
        opened = open_service(reflectors, &config->services[i], error);
    return opened;
}

static void reload_reflect(void *context, void *argument)
{
    struct reflectors *reflectors = &((struct instance *)context)->reflectors;
    const struct config *config = argument;
    reflectors->stateless = config->stateless;
    reflectors->requires_key = config->requires_key;
    reflectors->denies_class = config->denies_class;
}

static void note_services(const struct module_host *host, const struct config *config)
{
    static const char *const names[] = {[SERVICE_ECHO] = "echo",
                                        [SERVICE_SINK] = "sink",
                                        [SERVICE_STAMP] = "stamp",
                                        [SERVICE_RAW] = "echo reflect"};
    for (size_t i = 0; i < config->count; i++)
        host->note_listener(host, names[config->services[i].kind], config->services[i].place);
}

static void *open_reflect(const struct module_host *host, void *config, struct error *error)
{
    struct instance *instance = alloc_zero(1, sizeof *instance);
    instance->reflectors.services = service_rows();
    instance->reflectors.log_limit = (struct throttle){.interval = 10 * SECOND, .burst = 3};
    TAILQ_INIT(&instance->reflectors.streams);
    reload_reflect(instance, config);
    if (((struct config *)config)->count && !open_services(instance, config, error)) {
        close_reflect(instance);
        return NULL;
    }
    note_services(host, config);
    return instance;
}

static bool start_reflect(void *context, struct error *error)
{
    struct reflect_thread *thread = &((struct instance *)context)->thread;
    return !thread->loop || reflect_thread_start(thread, "reflect", error);
}

static void stop_reflect(void *context)
{
    reflect_thread_stop(&((struct instance *)context)->thread);
}

static const struct directive directives[] = {
    {"echo listen", "ADDR[:PORT]", 1, 1, parse_echo, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"echo reflect", "TUN-NAME", 1, 1, parse_reflect, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"sink listen", "ADDR[:PORT]", 1, 1, parse_sink, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"stamp listen", "ADDR[:PORT]", 1, 1, parse_stamp, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"stamp mode", "stateful|stateless", 1, 1, parse_mode, 0},
    {"stamp authentication", "optional|required", 1, 1, parse_authentication, 0},
    {"stamp cos", "permit|deny", 1, 1, parse_class, 0},
    {0},
};

const struct module reflect_module = {
    .name = "reflect",
    .directives = directives,
    .system_objects = (struct tree_node *const[]){&reflectors_node, NULL},
    .config_size = sizeof(struct config),
    .open = open_reflect,
    .start = start_reflect,
    .reload = reload_reflect,
    .stop = stop_reflect,
    .close = close_reflect,
};
