#include "tools/clnp/options.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"

#define TRIES_MAX 10
#define ROUTER_WAIT_DEFAULT_MS 15000
#define ROUTER_WAIT_MAX_MS 3600000
#define SPAN_MAX_MS (INT64_C(1000) * 86400 * 365)

enum {
    OPTION_JSON = 256,
    OPTION_HOSTS,
    OPTION_ROUTER_WAIT,
};

static const struct option long_options[] = {
    AGENT_LONG_OPTIONS,
    {"json", no_argument, NULL, OPTION_JSON},
    {"hosts", required_argument, NULL, OPTION_HOSTS},
    {"gateway", required_argument, NULL, 'G'},
    {"router-wait", required_argument, NULL, OPTION_ROUTER_WAIT},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static const char shared_help[] =
    "  -s SIZE                octets of data; default 56\n"
    "  -D                     forbid segmentation\n"
    "  -W SECONDS             how long to wait for each answer; default 2\n"
    "  -n                     look up no names for addresses\n"
    "      --hosts FILE       read names from FILE first\n"
    "      --json             print one JSON object\n"
    "  -h, --help             print this\n"
    "  -V, --version          print the version\n"
    "\n"
    "TARGET is an NSAP or a name. The local agent sends the requests, unless:\n"
    "  -I INTERFACE -a NSAP   send them with no agent, from that address\n"
    "  -G, --gateway MAC      with -I: send them to the router that has this MAC address\n"
    "      --router-wait TIME with -I: wait so long for a router's hello; default "
    "15\n" AGENT_OPTIONS_HELP;

/* A bare number is seconds. */
static bool read_ms(const char *text, int64_t max, int64_t *out, struct error *error)
{
    return quantity_duration(text, SECOND, MILLISECOND, 1, max, out, error);
}

static bool take_value(struct options *options, int letter, const char *text, struct error *error)
{
    switch (letter) {
    case 'c':
        return quantity_count(text, 1, UINT32_MAX, &options->count, error);
    case 'i':
        return read_ms(text, SPAN_MAX_MS, &options->interval_ms, error);
    case 'w':
        return read_ms(text, SPAN_MAX_MS, &options->deadline_ms, error);
    case 'W':
        return read_ms(text, ECHO_TIMEOUT_MAX_MS, &options->timeout_ms, error);
    case 's':
        return quantity_size(text, 0, ECHO_SIZE_MAX, &options->size, error);
    case 't':
        return quantity_integer(text, 1, UINT8_MAX, &options->lifetime, error);
    case 'm':
        return quantity_integer(text, 1, UINT8_MAX, &options->max_hops, error);
    case 'q':
        return quantity_integer(text, 1, TRIES_MAX, &options->tries, error);
    case 'G':
        return mac_parse(text, &options->gateway, error);
    default: /* -g */
        if (strchr(text, ':') && mac_parse(text, &(struct mac){{0}}, error))
            return error_set(error, "\"%s\" is a MAC address; give that to --gateway", text);
        if (options->via_count == ECHO_VIA_MAX)
            return error_set(error, "a source route has at most %d systems", ECHO_VIA_MAX);
        options->via[options->via_count++] = text;
        return true;
    }
}

static bool take(struct options *options, int option, const char *text, struct error *error)
{
    if (option == 'I')
        options->interface = text;
    else if (option == 'a')
        options->own_address = text;
    else if (option == OPTION_HOSTS)
        options->hosts_file = text;
    else if (option == OPTION_ROUTER_WAIT)
        return quantity_duration(text, SECOND, MILLISECOND, 0, ROUTER_WAIT_MAX_MS,
                                 &options->router_wait_ms, error) ||
               error_prefix(error, "--router-wait");
    else if (option == OPTION_JSON)
        options->json = true;
    else if (option == 'n')
        options->numeric = true;
    else if (option == 'D')
        options->whole = true;
    else if (option == 'q' && !text) /* clntrace's takes a number */
        options->quiet = true;
    else if (!agent_options_take(&options->agent, option, text))
        return take_value(options, option, text, error) || error_prefix(error, "-%c", option);
    return true;
}

static bool check(struct options *options, int count, char **operands, struct error *error)
{
    if (count == 0)
        return error_set(error, "give a TARGET: an NSAP or a name");
    if (count > 1)
        return error_set(error, "give one TARGET; \"%s\" is a second", operands[1]);
    if (!options->interface != !options->own_address)
        return error_set(error, "-I INTERFACE and -a OWN-NSAP go together");
    if (options->interface && (options->agent.host_count || options->agent.socket))
        return error_set(error, "-I works with no agent; leave out -H and -S");
    if (!options->interface && (mac_is_unicast(&options->gateway) || options->router_wait_ms >= 0))
        return error_set(error,
                         "--gateway and --router-wait go with -I; an agent has its own routes");
    if (options->router_wait_ms < 0)
        options->router_wait_ms = ROUTER_WAIT_DEFAULT_MS;
    if (options->agent.host_count > 1)
        return error_set(error, "give one -H");
    options->target = operands[0];
    return true;
}

static bool refuse(const struct program *program, const struct error *error)
{
    log_error("%s; see %s --help", error->text, program->name);
    return false;
}

bool options_read(const struct program *program, int argc, char **argv, struct options *options,
                  enum status *status)
{
    *options = (struct options){
        .size = ECHO_DEFAULT_SIZE,
        .lifetime = ECHO_DEFAULT_LIFETIME,
        .timeout_ms = ECHO_DEFAULT_TIMEOUT_MS,
        .router_wait_ms = -1,
        .interval_ms = 1000,
        .max_hops = 30,
        .tries = 3,
    };
    char letters[64];
    snprintf(letters, sizeof letters, ":" AGENT_SHORT_OPTIONS "I:a:G:s:W:DnhV%s", program->letters);
    struct error error;
    *status = STATUS_USAGE;
    for (int option; (option = getopt_long(argc, argv, letters, long_options, NULL)) != -1;) {
        if (option == 'h' || option == 'V') {
            if (option == 'h')
                printf("%s%s", program->help, shared_help);
            else
                printf("%s %s\n", program->name, PACKAGE_VERSION);
            *status = STATUS_OK;
            return false;
        }
        if (option == ':')
            error_write(&error, "%s needs a value", argv[optind - 1]);
        else if (option == '?' && optopt > 0 && optopt < OPTION_JSON)
            error_write(&error, "there is no option -%c", optopt);
        else if (option == '?')
            error_write(&error, "there is no option %s", argv[optind - 1]);
        else if (take(options, option, optarg, &error))
            continue;
        return refuse(program, &error);
    }
    if (!check(options, argc - optind, argv + optind, &error))
        return refuse(program, &error);
    return agent_options_check(&options->agent);
}
