#include "agent/snmp/capabilities.h"

#include "agent/snmp/varbind.h"
#include "base/text.h"

enum {
    OR_ID = 2,
    OR_DESCR,
    OR_UP_TIME
};

static const oid last_change[] = {1, 3, 6, 1, 2, 1, 1, 8};
static const oid entry[] = {1, 3, 6, 1, 2, 1, 1, 9, 1};
#define COLUMN COUNT_OF(entry) /* the positions of these two in an instance's name */
#define ROW (COLUMN + 1)

/* The rows are there from the start, so each time is 0. */
static void write_time(netsnmp_variable_list *variable)
{
    snmp_set_var_typed_integer(variable, ASN_TIMETICKS, 0);
}

static void write_cell(netsnmp_variable_list *variable, const struct catalog_mib *mib, oid column)
{
    oid arcs[CATALOG_OID_MAX];
    size_t length = varbind_widen(arcs, mib->root->arcs, mib->root->length);
    if (column == OR_ID)
        snmp_set_var_typed_value(variable, ASN_OBJECT_ID, arcs, length * sizeof *arcs);
    else if (column == OR_DESCR)
        snmp_set_var_typed_value(variable, ASN_OCTET_STR, mib->description,
                                 strlen(mib->description));
    else
        write_time(variable);
}

/* Answers with the cell that the variable names, or with the first after it. False where there is
 * none. */
static bool find_cell(const struct catalog *catalog, netsnmp_variable_list *variable, bool next)
{
    oid name[ROW + 1];
    memcpy(name, entry, sizeof entry);
    for (name[COLUMN] = OR_ID; name[COLUMN] <= OR_UP_TIME; name[COLUMN]++) {
        for (name[ROW] = 1; name[ROW] <= catalog->mib_count; name[ROW]++) {
            int order =
                snmp_oid_compare(name, COUNT_OF(name), variable->name, variable->name_length);
            if (next ? order > 0 : order == 0) {
                snmp_set_var_objid(variable, name, COUNT_OF(name));
                write_cell(variable, catalog->mibs[name[ROW] - 1], name[COLUMN]);
                return true;
            }
        }
    }
    return false;
}

static int on_table(netsnmp_mib_handler *self, netsnmp_handler_registration *subtree UNUSED,
                    netsnmp_agent_request_info *info, netsnmp_request_info *request)
{
    bool next = info->mode == MODE_GETNEXT;
    for (; request; request = request->next)
        if (!find_cell(self->myvoid, request->requestvb, next) && !next)
            netsnmp_request_set_error(request, SNMP_NOSUCHINSTANCE);
    return SNMP_ERR_NOERROR;
}

static int on_last_change(netsnmp_mib_handler *self UNUSED,
                          netsnmp_handler_registration *subtree UNUSED,
                          netsnmp_agent_request_info *info UNUSED, netsnmp_request_info *request)
{
    for (; request; request = request->next)
        write_time(request->requestvb);
    return SNMP_ERR_NOERROR;
}

void capabilities_serve(const struct catalog *catalog)
{
    netsnmp_register_read_only_scalar(netsnmp_create_handler_registration(
        "sysORLastChange", on_last_change, last_change, COUNT_OF(last_change), HANDLER_CAN_RONLY));
    netsnmp_handler_registration *table = netsnmp_create_handler_registration(
        "sysORTable", on_table, entry, COUNT_OF(entry), HANDLER_CAN_RONLY);
    table->handler->myvoid = (void *)catalog;
    netsnmp_register_handler(table);
}

/* register_sysORTable would also keep each row in this process, once more for every session. */
void capabilities_announce(const struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->mib_count; i++) {
        const struct catalog_mib *mib = catalog->mibs[i];
        oid arcs[CATALOG_OID_MAX];
        char description[TREE_OCTETS_MAX + 1];
        struct sysORTable row = {
            .OR_descr = text_copy(description, sizeof description, mib->description),
            .OR_oid = arcs,
            .OR_oidlen = varbind_widen(arcs, mib->root->arcs, mib->root->length),
        };
        snmp_call_callbacks(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_REG_SYSOR, &row);
    }
}
