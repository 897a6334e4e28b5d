#include "agent/snmp/identity.h"

#include "agent/snmp/transport.h"
#include "agent/snmp/varbind.h"
#include "base/text.h"

enum {
    SYSTEM_DESCR = 1,
    SYSTEM_OBJECT_ID,
    SYSTEM_UP_TIME,
    SYSTEM_CONTACT,
    SYSTEM_NAME,
    SYSTEM_LOCATION
};
enum {
    ENGINE_ID = 1,
    ENGINE_BOOTS,
    ENGINE_TIME,
    ENGINE_MAX_MESSAGE_SIZE
};

static const char *const keywords[] = {
    [SYSTEM_CONTACT] = "sysContact",
    [SYSTEM_NAME] = "sysName",
    [SYSTEM_LOCATION] = "sysLocation",
};
static char texts[COUNT_OF(keywords)][TREE_OCTETS_MAX + 1];

bool identity_configure(const char *keyword, const char *text)
{
    for (size_t i = SYSTEM_CONTACT; i <= SYSTEM_LOCATION; i++) {
        if (strcmp(keyword, keywords[i]) == 0) {
            text_copy(texts[i], sizeof texts[i], text);
            return true;
        }
    }
    return false;
}

void identity_forget(void)
{
    memset(texts, 0, sizeof texts);
}

static void write_text(netsnmp_variable_list *variable, const char *text)
{
    snmp_set_var_typed_value(variable, ASN_OCTET_STR, text, strlen(text));
}

static void read_system(netsnmp_variable_list *variable, oid number)
{
    oid arcs[CATALOG_OID_MAX];
    char host[TREE_OCTETS_MAX + 1];
    if (number == SYSTEM_DESCR)
        write_text(variable, PACKAGE_STRING);
    else if (number == SYSTEM_OBJECT_ID)
        snmp_set_var_typed_value(variable, ASN_OBJECT_ID, arcs,
                                 varbind_widen(arcs, catalog_hempd.arcs, catalog_hempd.length) *
                                     sizeof *arcs);
    else if (number == SYSTEM_UP_TIME)
        snmp_set_var_typed_integer(variable, ASN_TIMETICKS, (uint32_t)netsnmp_get_agent_uptime());
    else if (number == SYSTEM_NAME && !texts[SYSTEM_NAME][0] && gethostname(host, sizeof host) == 0)
        write_text(variable, host);
    else
        write_text(variable, texts[number]);
}

static void read_engine(netsnmp_variable_list *variable, oid number)
{
    u_char id[SNMP_MAXBUF_SMALL];
    if (number == ENGINE_ID)
        snmp_set_var_typed_value(variable, ASN_OCTET_STR, id, snmpv3_get_engineID(id, sizeof id));
    else if (number == ENGINE_BOOTS)
        snmp_set_var_typed_integer(variable, ASN_INTEGER, (long)snmpv3_local_snmpEngineBoots());
    else if (number == ENGINE_TIME)
        snmp_set_var_typed_integer(variable, ASN_INTEGER, (long)snmpv3_local_snmpEngineTime());
    else
        snmp_set_var_typed_integer(variable, ASN_INTEGER, TRANSPORT_OSI_MESSAGE_MAX);
}

static const struct scalar_group {
    const char *name;
    oid arcs[9];
    size_t length;
    oid last;
    void (*read)(netsnmp_variable_list *variable, oid number);
} groups[] = {
    {"system", {1, 3, 6, 1, 2, 1, 1}, 7, SYSTEM_LOCATION, read_system},
    {"snmpEngine", {1, 3, 6, 1, 6, 3, 10, 2, 1}, 9, ENGINE_MAX_MESSAGE_SIZE, read_engine},
};

/* net-snmp's helpers turn every request into a get of an instance that exists. */
static int on_requests(netsnmp_mib_handler *self, netsnmp_handler_registration *subtree UNUSED,
                       netsnmp_agent_request_info *info, netsnmp_request_info *request)
{
    const struct scalar_group *group = self->myvoid;
    for (; request && info->mode == MODE_GET; request = request->next)
        group->read(request->requestvb, request->requestvb->name[group->length]);
    return SNMP_ERR_NOERROR;
}

void identity_register(void)
{
    for (const struct scalar_group *group = groups; group < groups + COUNT_OF(groups); group++) {
        netsnmp_handler_registration *subtree = netsnmp_create_handler_registration(
            group->name, on_requests, group->arcs, group->length, HANDLER_CAN_RONLY);
        subtree->handler->myvoid = (void *)group;
        netsnmp_register_scalar_group(subtree, 1, group->last);
    }
}
