#include "agent/agent.h"

#include <signal.h>
#include <stdlib.h>
#ifdef HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

#include "agent/config.h"
#include "agent/listeners.h"
#include "agent/modules.h"
#include "agent/privileges.h"
#include "agent/reload.h"
#include "agent/store/saver.h"
#include "agent/system.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/open_files.h"
#include "base/resolver.h"
#include "tree/txn.h"

static const int caught_signals[] = {SIGHUP, SIGINT, SIGTERM};

struct agent {
    struct config *config;
    struct state_file *state;
    struct saver saver;
    struct tree tree;
    struct event *turn; /* for the agent's own work on the tree */
    struct tree_waiter waiter;
    struct reload reload;
    bool reloading; /* as the service manager has been told */
    struct module_host host;
    void *instances[AGENT_MODULES_MAX];
    size_t opened; /* how many modules */
    struct event *signals[COUNT_OF(caught_signals)];
};

static void notify_service_manager(const char *message UNUSED)
{
#ifdef HAVE_SYSTEMD
    sd_notify(0, message);
#endif
}

static void on_signal(evutil_socket_t number, short what UNUSED, void *context)
{
    struct agent *agent = context;
    if (number != SIGHUP) {
        event_base_loopbreak(agent->host.loop);
        return;
    }
    agent->reload.wanted = agent->reloading = true;
    notify_service_manager("RELOADING=1");
    event_active(agent->turn, EV_TIMEOUT, 0);
}

static void on_turn(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct agent *agent = context;
    enum tree_progress orphan = tree_txn_advance_orphan(&agent->tree);
    enum tree_progress reload = reload_advance(&agent->reload);
    if (orphan == TREE_PAUSED || reload == TREE_PAUSED)
        loop_timer_at(agent->turn, 0);
    if (agent->reloading && reload == TREE_DONE) {
        agent->reloading = false;
        notify_service_manager("READY=1");
    }
    tree_wait(&agent->tree, &agent->waiter);
}

static void note_event(const struct tree_event *event, void *context)
{
    state_file_note_event(context, event->id);
}

static bool open_state(struct agent *agent, struct error *error)
{
    const struct system_config *system = config_of(agent->config, &system_module);
    if (!system->state_directory)
        return true;
    agent->state = state_file_open(system->state_directory, error);
    if (!agent->state)
        return false;
    saver_init(&agent->saver, &agent->tree, agent->state);
    /* First of the subscribers, so that no event is sent whose number was not noted. */
    tree_subscribe(&agent->tree, note_event, agent->state);
    return true;
}

static bool open_loop(struct agent *agent, struct error *error)
{
    const struct system_config *system = config_of(agent->config, &system_module);
    struct event_base *loop = loop_create(error);
    if (!loop)
        return false;
    agent->host = (struct module_host){
        .loop = loop,
        .tree = &agent->tree,
        .resolver = resolver_create(loop),
        .uid = system->user.name ? system->user.uid : (uid_t)-1,
        .gid = system->user.name ? system->user.gid : (gid_t)-1,
        .state_directory = system->state_directory,
        .started_wall = clock_wall(),
        .previous_event_id = agent->state ? state_file_last_event(agent->state) : -1,
        .modules = agent_modules,
        .instances = agent->instances,
        .note_listener = listeners_note,
    };
    agent->turn = evtimer_new(loop, on_turn, agent);
    agent->waiter = (struct tree_waiter){loop_fire, .context = agent->turn};
    tree_wait(&agent->tree, &agent->waiter);
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++) {
        agent->signals[i] = evsignal_new(loop, caught_signals[i], on_signal, agent);
        evsignal_add(agent->signals[i], NULL);
    }
    return true;
}

static void bind_all(struct tree_node *const *nodes, void *instance)
{
    for (; nodes && *nodes; nodes++)
        tree_bind(*nodes, instance);
}

static bool open_modules(struct agent *agent, struct error *error)
{
    for (; agent_modules[agent->opened]; agent->opened++) {
        const struct module *module = agent_modules[agent->opened];
        if (!module->open)
            continue;
        void *instance = module->open(&agent->host, config_of(agent->config, module), error);
        if (!instance)
            return false;
        agent->instances[agent->opened] = instance;
        bind_all(module->objects, instance);
    }
    /* Last, since binding `system` itself reaches all that is in it. */
    for (size_t i = 0; agent_modules[i]; i++)
        bind_all(agent_modules[i]->system_objects, agent->instances[i]);
    return true;
}

static bool drop_root(struct agent *agent, struct error *error)
{
    const struct system_config *system = config_of(agent->config, &system_module);
    if (!system->user.name)
        return true;
    uint64_t keep = 0;
    for (const struct module *const *module = agent_modules; *module; module++)
        if ((*module)->capabilities)
            keep |= (*module)->capabilities(config_of(agent->config, *module));
    if (agent->state)
        state_file_chown(agent->state, system->user.uid, system->user.gid);
    return privileges_drop(&system->user, keep, error);
}

static bool start_modules(struct agent *agent, struct error *error)
{
    for (size_t i = 0; agent_modules[i]; i++)
        if (agent_modules[i]->start && !agent_modules[i]->start(agent->instances[i], error))
            return false;
    return !agent->state || saver_start(&agent->saver, agent->host.loop, error);
}

static void serve(struct agent *agent)
{
    log_info("ready");
    notify_service_manager("READY=1");
    event_base_dispatch(agent->host.loop);
    notify_service_manager("STOPPING=1");
    reload_abandon(&agent->reload);
    saver_stop(&agent->saver);
    tree_txn_settle(&agent->tree);
    system_announce_stop(&agent->tree);
}

static void close_all(struct agent *agent)
{
    for (size_t i = agent->opened; i-- > 0;)
        if (agent_modules[i]->stop)
            agent_modules[i]->stop(agent->instances[i]);
    agent->tree.subscriber_count = 0;
    for (size_t i = agent->opened; i-- > 0;)
        if (agent_modules[i]->close)
            agent_modules[i]->close(agent->instances[i]);
    if (agent->host.loop) {
        for (size_t i = 0; i < COUNT_OF(caught_signals); i++)
            event_free(agent->signals[i]);
        event_free(agent->turn);
        resolver_destroy(agent->host.resolver);
        event_base_free(agent->host.loop);
    }
    state_file_close(agent->state);
    config_free(agent->config);
}

enum status agent_run(const char *config_path)
{
    struct agent agent = {.tree.root = agent_root(),
                          .reload = {config_path, &agent.host, .running = &agent.config}};
    struct error error;
    enum status status = STATUS_OK;
    signal(SIGHUP, SIG_IGN); /* until the loop takes it */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    open_files_raise_limit();
    agent.config = config_load(config_path);
    if (!agent.config)
        return STATUS_USAGE;

    if (!open_state(&agent, &error))
        status = STATUS_USAGE;
    else if (!open_loop(&agent, &error) || !open_modules(&agent, &error) ||
             !drop_root(&agent, &error) || !start_modules(&agent, &error))
        status = STATUS_REFUSED;

    if (status == STATUS_OK)
        serve(&agent);
    else
        log_error("%s", error.text);
    close_all(&agent);
    return status;
}
