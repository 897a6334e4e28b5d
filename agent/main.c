#include <getopt.h>
#include <stdio.h>

#include "agent/agent.h"
#include "agent/config.h"
#include "agent/modules.h"
#include "base/log.h"

static void print_help(void)
{
    puts("Usage: hempd [-t] [-c FILE]\n"
         "Runs test traffic and an OSI network layer, managed over HEMP and SNMP.\n"
         "Stays in the foreground and logs to standard error. SIGHUP reloads the file.\n"
         "\n"
         "  -c, --config FILE  the configuration; default " DEFAULT_CONFIG_FILE "\n"
         "  -t, --test         check the file and exit\n"
         "  -h, --help         print this and exit\n"
         "  -V, --version      print the version and exit\n"
         "\n"
         "Directives, described in hempd.conf(5):");
    for (const struct module *const *module = agent_modules; *module; module++)
        for (const struct directive *each = (*module)->directives; each && each->keywords; each++)
            printf("  %s %s\n", each->keywords, each->usage);
}

static enum status test_config(const char *path)
{
    agent_root();
    struct config *config = config_load(path);
    if (!config)
        return STATUS_USAGE;
    config_free(config);
    log_info("%s is good", path);
    return STATUS_OK;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"test", no_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    const char *path = DEFAULT_CONFIG_FILE;
    bool test = false;
    log_open("hempd");
    for (int option; (option = getopt_long(argc, argv, "c:thV", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 't':
            test = true;
            break;
        case 'h':
            print_help();
            return STATUS_OK;
        case 'V':
            puts(PACKAGE_STRING);
            return STATUS_OK;
        default:
            log_error("try hempd --help");
            return STATUS_USAGE;
        }
    }
    if (optind < argc) {
        log_error("unexpected \"%s\"; name the configuration with -c", argv[optind]);
        return STATUS_USAGE;
    }
    return test ? test_config(path) : agent_run(path);
}
