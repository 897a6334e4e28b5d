#include "agent/snmp/disman/module.h"

#include <stdlib.h>

#include "agent/snmp/disman/named_jobs.h"
#include "agent/snmp/disman/persist.h"
#include "agent/snmp/disman/ping.h"
#include "agent/snmp/disman/test.h"
#include "agent/snmp/disman/trace_path.h"
#include "agent/snmp/disman/trace_route.h"
#include "traf/job/module.h"

struct disman {
    struct name_watcher watcher;
    struct mib ping, trace_route;
};

static struct mib *mib_for(struct name_watcher *watcher, const struct job *job)
{
    struct disman *disman = CONTAINER_OF(watcher, struct disman, watcher);
    return job->settings.protocol == PROTOCOL_TRACE ? &disman->trace_route : &disman->ping;
}

static void on_named(struct name_watcher *watcher, struct job *job)
{
    named_job_add(mib_for(watcher, job), job);
}

static void on_unnamed(struct name_watcher *watcher, struct job *job)
{
    named_job_remove(mib_for(watcher, job), job);
}

static void open_mib(struct mib *mib, const struct mib_kind *kind, const struct module_host *host)
{
    *mib = (struct mib){
        .kind = kind,
        .traf = module_instance(host, &traf_module),
        .snmp = module_instance(host, &snmp_module),
        .controls = TREE_ROWS(struct control_row, link, index_add_to_key),
        .history = TREE_ROWS(struct history_row, link, kind->history_key),
        .hops = TREE_ROWS(struct hop_row, link, hop_row_key),
        .max_concurrent = CONCURRENT_DEFAULT,
    };
    snmp_serve(mib->snmp, &kind->catalog, mib);
}

/* No job exists yet, so the watcher hears of each. */
static void *open_disman(const struct module_host *host, void *config UNUSED,
                         struct error *error UNUSED)
{
    struct disman *disman = alloc_zero(1, sizeof *disman);
    open_mib(&disman->ping, &ping_kind, host);
    open_mib(&disman->trace_route, &trace_route_kind, host);
    disman->watcher = (struct name_watcher){on_named, on_unnamed};
    if (snmp_has_view(disman->ping.snmp, SNMP_VIEW_DISMAN))
        disman->ping.traf->name_watcher = &disman->watcher;
    return disman;
}

static bool start_disman(void *instance, struct error *error)
{
    struct disman *disman = instance;
    return mib_restore(&disman->ping, error) && mib_restore(&disman->trace_route, error);
}

static void close_mib(struct mib *mib)
{
    for (struct control_row *row; (row = tree_rows_first(&mib->controls));) {
        if (row->is_test)
            test_free(test_of(row));
        else
            named_job_remove(mib, row->job);
    }
}

static void close_disman(void *instance)
{
    struct disman *disman = instance;
    disman->ping.traf->name_watcher = NULL;
    close_mib(&disman->ping);
    close_mib(&disman->trace_route);
    free(disman);
}

const struct module disman_module = {
    .name = "disman",
    .open = open_disman,
    .start = start_disman,
    .close = close_disman,
};
