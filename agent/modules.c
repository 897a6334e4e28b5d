#include "agent/modules.h"

#include <assert.h>

#include "agent/archive/module.h"
#include "agent/clnp/probe.h"
#include "agent/events/module.h"
#include "agent/http/module.h"
#include "agent/listeners.h"
#include "agent/snmp/disman/module.h"
#include "agent/snmp/module.h"
#include "agent/system.h"
#include "hemp/server/module.h"
#include "osi/frr/module.h"
#include "osi/module.h"
#include "osi/probe/module.h"
#include "thinwire/module.h"
#include "traf/ien172/module.h"
#include "traf/job/module.h"
#include "traf/reflect/module.h"
#include "traf/twamp/server/module.h"

/* A module comes after those that it calls. */
const struct module *const agent_modules[] = {
    &event_log_module, &system_module,     &listeners_module,
    &osi_module,       &osi_frr_module,    &osi_probe_module,
    &reflect_module,   &clnp_probe_module, &traf_module,
    &ien172_module,    &twamp_module,      &thinwire_module,
    &hemp_module,      &snmp_module,       &disman_module,
    &archive_module,   &http_module,       NULL,
};

static_assert(COUNT_OF(agent_modules) <= AGENT_MODULES_MAX, "raise AGENT_MODULES_MAX");

static void adopt_all(struct tree_node *parent, struct tree_node *const *nodes)
{
    for (; nodes && *nodes; nodes++)
        tree_adopt(parent, *nodes);
}

struct tree_node *agent_root(void)
{
    static struct tree_node root = {
        .name = "root",
        .type = TREE_DICT,
        .description = "All that the agent manages.",
    };
    if (root.children)
        return &root;
    for (const struct module *const *module = agent_modules; *module; module++) {
        if ((*module)->declare)
            (*module)->declare();
        adopt_all(&root, (*module)->objects);
        adopt_all(&system_node, (*module)->system_objects);
        for (const struct tree_event_type *const *type = (*module)->events; type && *type; type++)
            tree_event_declare(*type);
    }
    tree_link(&root);
    return &root;
}
