#include "agent/reload.h"

#include "agent/modules.h"
#include "base/log.h"

static bool may_reload(const struct reload *reload)
{
    struct error error;
    for (size_t i = 0; agent_modules[i]; i++) {
        const struct module *module = agent_modules[i];
        if (module->may_reload && !module->may_reload(reload->host->instances[i],
                                                      config_of(reload->fresh, module), &error)) {
            log_error("%s", error.text);
            return false;
        }
    }
    return true;
}

void reload_abandon(struct reload *reload)
{
    textfile_close(reload->file);
    config_free(reload->fresh);
    tree_txn_end(reload->txn);
    reload->file = NULL;
    reload->fresh = NULL;
    reload->txn = NULL;
}

static void refuse(struct reload *reload)
{
    log_error("%s was not reloaded; nothing has changed", reload->path);
    reload_abandon(reload);
}

static void begin(struct reload *reload)
{
    reload->wanted = false;
    reload->file = config_open(reload->path);
    if (reload->file)
        reload->fresh = config_create();
    else
        refuse(reload);
}

static void read_more(struct reload *reload)
{
    if (config_read_more(reload->fresh, reload->file))
        return;
    reload->fresh = config_finish(reload->fresh, reload->file);
    textfile_close(reload->file);
    reload->file = NULL;
    if (!reload->fresh)
        refuse(reload);
}

static void take_up(struct reload *reload)
{
    const struct module_host *host = reload->host;
    if (!may_reload(reload)) {
        refuse(reload);
        return;
    }
    reload->txn = tree_txn_begin(host->tree, TREE_DOOR_LOCAL, "the configuration");
    (void)tree_txn_hold(reload->txn, &(struct tree_refusal){0});
    for (size_t i = 0; agent_modules[i]; i++)
        if (agent_modules[i]->reload)
            agent_modules[i]->reload(host->instances[i],
                                     config_of(reload->fresh, agent_modules[i]));
    config_report_restarts(reload->fresh, *reload->running);
    config_free(*reload->running);
    *reload->running = reload->fresh;
    reload->fresh = NULL;
}

static void apply_more(struct reload *reload)
{
    bool more = false;
    for (size_t i = 0; agent_modules[i] && !more; i++)
        more = agent_modules[i]->reload_more &&
               agent_modules[i]->reload_more(reload->host->instances[i]);
    reload->host->tree->generation++;
    if (more)
        return;
    tree_txn_end(reload->txn);
    reload->txn = NULL;
    log_info("reloaded %s", reload->path);
}

enum tree_progress reload_advance(struct reload *reload)
{
    if (reload->wanted && !reload->fresh && !reload->txn)
        begin(reload);
    if (reload->file)
        read_more(reload);
    if (reload->fresh && !reload->file) {
        /* The holder's edits were checked against the present configuration. */
        if (reload->host->tree->holder)
            return TREE_WAITING;
        take_up(reload);
    }
    if (reload->txn)
        apply_more(reload);
    return reload->wanted || reload->fresh || reload->txn ? TREE_PAUSED : TREE_DONE;
}
