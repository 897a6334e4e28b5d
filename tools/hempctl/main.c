#include <errno.h>
#include <locale.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "tools/hempctl/arguments.h"
#include "tools/hempctl/fleet.h"
#include "tools/hempctl/help.h"
#include "tools/hempctl/interrupt.h"

#define OUTPUT_BUFFER_SIZE 65536

static enum status misuse(const struct error *error)
{
    log_error("%s", error->text);
    return STATUS_USAGE;
}

static enum status run(struct call *call, char **arguments)
{
    struct error error;
    bool help = *arguments && strcmp(*arguments, "help") == 0;
    if (!arguments_split(call, arguments + help, &error))
        return misuse(&error);
    if (call_option(call, "version")) {
        puts("hempctl " PACKAGE_VERSION);
        return STATUS_OK;
    }
    bool found = arguments_find_command(call, &error);
    if (help || call_option(call, "help")) {
        help_print(call, stdout);
        return STATUS_OK;
    }
    if (!found && call->word_count == 0) {
        help_print(call, stderr);
        return STATUS_USAGE;
    }
    if (!found || !arguments_check(call, &error))
        return misuse(&error);
    if (!agent_options_check(&call->agents))
        return STATUS_USAGE;
    if (call->command->flags & COMMAND_INTERRUPTIBLE)
        interrupt_catch();
    return fleet_run(call);
}

int main(int argc, char **argv)
{
    static char buffer[OUTPUT_BUFFER_SIZE];
    struct call call = {0};
    setlocale(LC_CTYPE, "");
    log_open("hempctl");
    if (!isatty(STDOUT_FILENO))
        setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    enum status status = run(&call, argv + (argc > 0));
    arguments_release(&call);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        if (errno != EPIPE)
            log_error("cannot write the output: %s", strerror(errno));
        return status ? (int)status : STATUS_USAGE;
    }
    return status;
}
