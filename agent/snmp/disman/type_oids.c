#include "agent/snmp/disman/type_oids.h"

#include <string.h>

#include "traf/job/job_table.h"
#include "traf/probes/registry.h"
#include "traf/probes/trace/walk.h"

#define TYPE_DOMAINS_ARC 3 /* in both MIBs */
#define PROTOCOL_CONNECT 4

const struct catalog_oid ping_root = {7, {1, 3, 6, 1, 2, 1, 80}};
const struct catalog_oid trace_route_root = {7, {1, 3, 6, 1, 2, 1, 81}};

/* pingIcmpEcho, pingUdpEcho and pingTcpConnectionAttempt. */
static const uint8_t standard_arcs[PROBE_TYPES_MAX + 1] = {
    [PROTOCOL_ICMP] = 1, [PROTOCOL_UDP] = 2, [PROTOCOL_CONNECT] = 4};

static void set_oid(struct tree_value *oid, const struct catalog_oid *root, uint32_t branch,
                    uint32_t leaf)
{
    memcpy(oid->oid, root->arcs, root->length * sizeof *root->arcs);
    oid->length = root->length;
    oid->oid[oid->length++] = branch;
    oid->oid[oid->length++] = leaf;
}

bool ping_type_is_standard(uint32_t protocol)
{
    return standard_arcs[protocol];
}

void ping_type_to_oid(uint8_t protocol, struct tree_value *oid)
{
    if (ping_type_is_standard(protocol))
        set_oid(oid, &ping_root, TYPE_DOMAINS_ARC, standard_arcs[protocol]);
    else
        set_oid(oid, &catalog_hempd, PROBE_TYPES_ARC, protocol);
}

bool ping_type_from_oid(const struct tree_value *oid, uint8_t *protocol)
{
    struct tree_value candidate;
    for (const struct probe_type *type = NULL; (type = probe_next(type));) {
        ping_type_to_oid((uint8_t)type->number, &candidate);
        if (tree_value_equal(TREE_OID, oid, &candidate)) {
            *protocol = (uint8_t)type->number;
            return true;
        }
    }
    return false;
}

void trace_type_to_oid(uint8_t method, struct tree_value *oid)
{
    if (method == METHOD_UDP) {
        set_oid(oid, &trace_route_root, TYPE_DOMAINS_ARC, 1);
    } else {
        ping_type_to_oid(PROTOCOL_TRACE, oid);
        oid->oid[oid->length++] = method;
    }
}

bool trace_type_from_oid(const struct tree_value *oid, uint8_t *method)
{
    struct tree_value candidate;
    for (const struct tree_label *label = trace_methods(); label->name; label++) {
        trace_type_to_oid((uint8_t)label->number, &candidate);
        if (tree_value_equal(TREE_OID, oid, &candidate)) {
            *method = (uint8_t)label->number;
            return true;
        }
    }
    return false;
}

const struct tree_label *trace_methods(void)
{
    return tree_child_named(&job_entry, "method")->labels;
}
