#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <strings.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/quantity.h"
#include "thinwire/line.h"
#include "tools/thinwire/control.h"

static const int caught_signals[] = {SIGHUP, SIGINT, SIGTERM, SIGUSR1};

struct program {
    struct tw_command command;
    struct event_base *loop;
    struct tw_line *lines[TW_DEVICES_MAX];
    struct control controls[TW_DEVICES_MAX];
};

static void print_help(void)
{
    puts("Usage: thinwire ip [--mode 1|2] --tun NAME [OPTION]... DEVICE\n"
         "       thinwire gateway [OPTION]... DEVICE...\n"
         "       thinwire client [OPTION]... DEVICE\n"
         "       thinwire list DEVICE\n"
         "       thinwire drop DEVICE ID|all\n"
         "Runs one end of a slow serial line, by RFC 914. Pair ip with ip, or a client with a\n"
         "gateway. Stays in the foreground; SIGUSR1 logs the counters.\n"
         "\n"
         "ip carries IP packets between two TUN interfaces:\n"
         "  --mode 1|2             Thinwire I or II; default 2\n"
         "  --tun NAME             the interface, which is made if it does not exist\n"
         "  --address ADDR/BITS    give it an address; may repeat\n"
         "  --mtu N                its MTU; default 1280\n"
         "\n"
         "gateway opens connections for its clients:\n"
         "  --allow PREFIX         where it may connect and listen; may repeat; default loopback\n"
         "\n"
         "client offers them to programs; each option may repeat, and ADDR defaults to 127.0.0.1:\n"
         "  --socks [ADDR:]PORT                    a SOCKS5 proxy\n"
         "  --forward [udp:][ADDR:]PORT:HOST:PORT  listen here, and connect from the gateway\n"
         "  --reverse [udp:][ADDR:]PORT:HOST:PORT  listen on the gateway, and connect from here\n"
         "\n"
         "list shows the connections of the client or gateway that runs on a device, and drop\n"
         "resets one or all of them, with whatever they have yet to send.\n"
         "\n"
         "ip, gateway and client:\n"
         "  --baud N               the speed of the device; default 9600\n"
         "  --check crc|xor        what guards a frame, the same at both ends; default crc\n"
         "  -h, --help             print this and exit\n"
         "  -V, --version          print the version and exit");
}

static void log_counters(const char *device, const struct tw_line *line)
{
    struct tw_status status;
    tw_line_status(line, &status);
    const struct tw_link_counters *link = &status.link;
    log_info("%s: %s; connections open: %u; sent %" PRIu64 " octets in %" PRIu64 " frames, %" PRIu64
             " of them again; received %" PRIu64 " octets in %" PRIu64 " frames, and %" PRIu64
             " damaged; %" PRIu64 " timeouts; %" PRIu64 " packets dropped",
             device, status.state == TW_UP ? "up" : "down", status.connections, link->octets_sent,
             link->frames_sent, link->frames_resent, link->octets_received, link->frames_received,
             link->frames_damaged, link->timeouts, status.packets.dropped);
}

static void on_signal(evutil_socket_t number, short what UNUSED, void *context)
{
    struct program *program = context;
    if (number != SIGUSR1) {
        event_base_loopbreak(program->loop);
        return;
    }
    for (size_t i = 0; i < program->command.device_count; i++)
        log_counters(program->command.devices[i], program->lines[i]);
}

static void on_changed(void *context, const char *text)
{
    control_follow_device(context);
    log_info("%s", text);
}

static enum status run_lines(struct program *program, struct error *error)
{
    const struct tw_command *command = &program->command;
    struct tw_line_owner owner = {
        .loop = program->loop, .resolver = resolver_create(program->loop), .changed = on_changed};
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < command->device_count; i++) {
        struct control *control = &program->controls[i];
        *control = control_of(program->loop, command->devices[i]);
        owner.context = control;
        owner.connections = &control->connections;
        status = tw_line_open(&owner, &command->settings, command->devices[i], &program->lines[i],
                              error);
        if (status == STATUS_OK)
            control_follow_device(control);
    }
    if (status == STATUS_OK) {
        log_info("ready at %u baud; waiting for the other end", command->settings.link.baud);
        event_base_dispatch(program->loop);
    }
    for (size_t i = 0; i < command->device_count; i++) {
        control_close(&program->controls[i]);
        tw_line_close(program->lines[i]);
    }
    resolver_destroy(owner.resolver);
    return status;
}

static enum status run(struct program *program, struct error *error)
{
    program->loop = loop_create(error);
    if (!program->loop)
        return STATUS_REFUSED;
    /* Under nohup, a hang-up stays ignored. */
    bool nohup = signal(SIGHUP, SIG_IGN) == SIG_IGN;
    signal(SIGPIPE, SIG_IGN);
    struct event *signals[COUNT_OF(caught_signals)];
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        signals[i] = evsignal_new(program->loop, caught_signals[i], on_signal, program);
        if (caught_signals[i] != SIGHUP || !nohup)
            evsignal_add(signals[i], NULL);
    }
    enum status status = run_lines(program, error);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    event_base_free(program->loop);
    return status;
}

/* `words` start with list or drop. */
static enum status ask(int count, char **words, struct error *error)
{
    bool drops = strcasecmp(words[0], "drop") == 0;
    int64_t id = CONTROL_LIST;
    if (count != 2 + drops) {
        error_write(error, "usage: thinwire %s", drops ? "drop DEVICE ID|all" : "list DEVICE");
        return STATUS_USAGE;
    }
    if (drops && strcasecmp(words[2], "all") == 0) {
        id = CONTROL_DROP_ALL;
    } else if (drops && !quantity_integer(words[2], 1, INT32_MAX, &id, error)) {
        error_write_prefix(error, "drop takes an ID that list shows, or all");
        return STATUS_USAGE;
    }
    return control_ask(words[1], (int32_t)id, error);
}

static bool has_flag(char **words, const char *letter, const char *name)
{
    for (; *words; words++)
        if (strcmp(*words, letter) == 0 || strcmp(*words, name) == 0)
            return true;
    return false;
}

int main(int argc, char **argv)
{
    static struct program program;
    struct error error = {"name what to run: ip, gateway or client"};
    log_open("thinwire");
    if (has_flag(argv, "-h", "--help")) {
        print_help();
        return STATUS_OK;
    }
    if (has_flag(argv, "-V", "--version")) {
        puts("thinwire (" PACKAGE_NAME ") " PACKAGE_VERSION);
        return STATUS_OK;
    }
    bool asks = argc > 1 && (strcasecmp(argv[1], "list") == 0 || strcasecmp(argv[1], "drop") == 0);
    if (!asks && (argc < 2 || !tw_command_parse(argv[1], argv + 2, &program.command, &error))) {
        log_error("%s", error.text);
        log_info("try thinwire --help");
        return STATUS_USAGE;
    }
    enum status status = asks ? ask(argc - 1, argv + 1, &error) : run(&program, &error);
    if (status != STATUS_OK)
        log_error("%s", error.text);
    return status;
}
