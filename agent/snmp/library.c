#include "agent/snmp/library.h"

#include <locale.h>

#include "agent/snmp/quirks.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/throttle.h"

static struct error *captured;
static struct error ignored;

void library_capture(struct error *error)
{
    captured = error;
    if (error)
        error->text[0] = '\0';
}

/* Drops the "(null): line 0: Error: " that net-snmp puts before a complaint about a line. */
static const char *without_position(const char *text)
{
    static const char *const marks[] = {"Error: ", "Warning: "};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strstr(text, marks[i]))
            return strstr(text, marks[i]) + strlen(marks[i]);
    return text;
}

static int on_log(int major UNUSED, int minor UNUSED, void *argument, void *context UNUSED)
{
    static struct throttle throttle = {.interval = 10 * SECOND, .burst = 10};
    const char *text = without_position(((const struct snmp_log_message *)argument)->msg);
    int length = (int)strcspn(text, "\n");
    /* This comes with every event that holds a Counter64, whether or not a sink is SNMPv1. */
    if (length == 0 || strstr(text, "v1 traps can't carry") || strstr(text, "v2->v1"))
        return SNMPERR_SUCCESS;
    if (captured && !captured->text[0])
        error_write(captured, "%.*s", length, text);
    if (!captured && throttle_allow(&throttle, clock_now()))
        log_warning("snmp: %.*s", length, text);
    return SNMPERR_SUCCESS;
}

void library_begin(bool subagent)
{
    static const int switches[] = {
        NETSNMP_DS_LIB_DONT_READ_CONFIGS,
        NETSNMP_DS_LIB_DONT_PERSIST_STATE,
        NETSNMP_DS_LIB_DONT_LOAD_HOST_FILES,
    };
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, switches[i], true);
    /* No switch keeps it from looking for MIB modules and certificates, or from making a directory
     * for its index of the certificates. */
    setenv("MIBS", "", true);
    setenv("MIBDIRS", "", true);
    setenv("SNMPCONFPATH", "", true);
    unsetenv("MIBFILES");
    set_persistent_directory("/dev/null");

    netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_DISABLE_PERL, true);
    netsnmp_ds_set_boolean(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_ROLE, subagent);
    quirks_route_log();
    snmp_register_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_LOGGING, on_log, NULL);
    library_capture(&ignored); /* it misses the files that it was told not to read */
    init_agent(LIBRARY_APPLICATION);
}

void library_finish(void)
{
    init_snmp(LIBRARY_APPLICATION);
    setlocale(LC_CTYPE, "C");
    library_capture(NULL);
}

bool library_configure(const char *keyword, const char *arguments, struct error *error)
{
    char line[2 * STRINGMAX];
    snprintf(line, sizeof line, "[" LIBRARY_APPLICATION "] %s %s", keyword, arguments);
    netsnmp_config_remember(line);
    explicit_bzero(line, sizeof line);
    library_capture(error);
    netsnmp_config_process_memories();
    library_capture(NULL);
    return !error->text[0];
}

int64_t library_uptime_zero(void)
{
    return clock_now() - (int64_t)netsnmp_get_agent_uptime() * 10 * MILLISECOND;
}
