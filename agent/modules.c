#include "agent/modules.h"

#include <assert.h>

#include "agent/clnp/carrier.h"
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

#define CHILDREN_MAX 32

/* A module comes after those that it calls. */
const struct module *const agent_modules[] = {
    &system_module,   &osi_module,  &osi_frr_module,   &osi_probe_module,
    &reflect_module,  &traf_module, &clnp_jobs_module, &ien172_module,
    &thinwire_module, &hemp_module, &snmp_module,      NULL,
};

static_assert(COUNT_OF(agent_modules) <= AGENT_MODULES_MAX, "raise AGENT_MODULES_MAX");

/* Inserts nodes into a list of children, by number. */
static void adopt(struct tree_node *children[CHILDREN_MAX + 1], struct tree_node *const *nodes)
{
    for (; nodes && *nodes; nodes++) {
        size_t at = 0;
        while (children[at])
            at++;
        assert(at < CHILDREN_MAX);
        for (; at > 0 && children[at - 1]->number > (*nodes)->number; at--)
            children[at] = children[at - 1];
        children[at] = *nodes;
    }
}

struct tree_node *agent_root(void)
{
    static struct tree_node *top[CHILDREN_MAX + 1];
    static struct tree_node *system[CHILDREN_MAX + 1];
    static struct tree_node root = {
        .name = "root",
        .type = TREE_DICT,
        .description = "All that the agent manages.",
        .children = top,
    };
    if (top[0])
        return &root;
    for (const struct module *const *module = agent_modules; *module; module++) {
        adopt(top, (*module)->objects);
        adopt(system, (*module)->system_objects);
    }
    system_node.children = system;
    tree_link(&root);
    return &root;
}
