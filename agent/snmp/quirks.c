#include "agent/snmp/quirks.h"

/* Exported, but their header is not installed. configure checks that they link. */
SNMPCallback subagent_startup;
int subagent_open_master_session(void);

static bool heard_log;
static bool ipv6_source_is_pair;
static netsnmp_session *announced;

static int on_log(int major UNUSED, int minor UNUSED, void *message UNUSED, void *context UNUSED)
{
    heard_log = true;
    return SNMPERR_SUCCESS;
}

/* pri_max starts as 0. Up to 5.9.4 it is the most severe level to pass, and from 5.9.5 the least,
 * so no one value suits both. */
void quirks_route_log(void)
{
    netsnmp_log_handler *handler =
        netsnmp_register_loghandler(NETSNMP_LOGHANDLER_CALLBACK, LOG_WARNING);
    snmp_register_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_LOGGING, on_log, NULL);
    snmp_log(LOG_ERR, "\n");
    snmp_unregister_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_LOGGING, on_log, NULL, true);
    if (handler && !heard_log)
        handler->pri_max = LOG_WARNING;
}

/* Up to 5.9.4 an IPv6 source is a bare socket address, and from 5.9.5 a pair, as for IPv4. Each
 * refuses the other's length. */
void quirks_probe_sources(void)
{
    char line[] = "probe default probe";
    netsnmp_indexed_addr_pair pair = {.remote_addr.sin6.sin6_family = AF_INET6};
    const char *name = NULL;
    const char *context = NULL;
    netsnmp_udp6_parse_security("com2sec6", line);
    netsnmp_udp6_getSecName(&pair, sizeof pair, "probe", strlen("probe"), &name, &context);
    ipv6_source_is_pair = name != NULL;
}

void *quirks_describe_source(const struct address *source, int *length)
{
    netsnmp_indexed_addr_pair pair = {0};
    memcpy(&pair.remote_addr, &source->any, address_length(source));
    bool bare = source->any.sa_family == AF_INET6 && !ipv6_source_is_pair;
    *length = bare ? sizeof source->v6 : sizeof pair;
    return netsnmp_memdup(bare ? (const void *)&source->v6 : &pair, (size_t)*length);
}

void quirks_postpone_master(void)
{
    snmp_unregister_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_POST_READ_CONFIG,
                             subagent_startup, NULL, true);
}

static int on_start(int major UNUSED, int minor UNUSED, void *session, void *context UNUSED)
{
    announced = session;
    return SNMPERR_SUCCESS;
}

/* Releases after 5.9.5 raise SNMP_CALLBACK_FREE_SESSION for each request, with another argument,
 * under the number of SNMPD_CALLBACK_INDEX_START. So listen only while opening, whose last step is
 * to announce the session. */
netsnmp_session *quirks_open_master(void)
{
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_START, on_start, NULL);
    bool open = subagent_open_master_session() == 0;
    snmp_unregister_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_START, on_start, NULL,
                             true);
    return open ? announced : NULL;
}
