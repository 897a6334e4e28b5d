/* traf, the user program of IEN 172. */
#include <getopt.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"
#include "tools/traf/choice.h"
#include "tools/traf/commands.h"
#include "tools/traf/complete.h"
#include "tools/traf/news.h"
#include "tools/traf/script.h"

static const int stopping_signals[] = {SIGINT, SIGTERM, SIGHUP};

static void print_help(void)
{
    fputs("Usage: traf [FILE]\n"
          "Drives IEN 172 traffic servers, such as hempd with \"traf listen\". Commands come from\n"
          "the file or from standard input; on a terminal this is an interactive shell.\n\n"
          "  connect 192.0.2.1\n"
          "  define probe 192.0.2.7 udp echo duration 5s\n"
          "  run probe\n"
          "  wait\n\n"
          "Commands:\n",
          stdout);
    commands_list(stdout);
}

/* Returns the file to run, or NULL for standard input. Other usage ends the program. */
static const char *parse_arguments(int argc, char **argv)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};
    int option = getopt_long(argc, argv, "hV", options, NULL);
    if (option == 'h')
        print_help();
    else if (option == 'V')
        puts("traf " PACKAGE_VERSION);
    else if (option == -1 && argc - optind <= 1)
        return argv[optind] && strcmp(argv[optind], "-") != 0 ? argv[optind] : NULL;
    else
        fputs("Usage: traf [FILE]; \"traf --help\" says more\n", stderr);
    exit(option == 'h' || option == 'V' ? STATUS_OK : STATUS_USAGE);
}

static void on_signal(evutil_socket_t number, short what UNUSED, void *context)
{
    struct shell *shell = context;
    if (!shell->console.signal || shell->console.signal == SIGINT)
        shell->console.signal = number;
}

static size_t running_jobs(const struct remote *remote)
{
    size_t count = 0;
    for (size_t number = 0; number < IEN172_JOB_NUMBERS; number++)
        count += remote->user.jobs[number] && user_job_runs(remote->user.jobs[number]);
    return count;
}

static void abort_everything(struct shell *shell)
{
    shell->console.signal = 0;
    choice_make(shell, NULL);
    choice_ask_jobs(shell, CHOICE_ALL, IEN172_ABORT_JOB);
    remotes_settle(&shell->remotes);
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (running_jobs(shell->remotes.items[i]))
            remote_give_up(shell->remotes.items[i],
                           "it did not abort its jobs, so its session is ended");
}

static ssize_t read_key(void *context, char *octet)
{
    struct shell *shell = context;
    return console_read(&shell->console, STDIN_FILENO, octet, 1);
}

static bool is_interrupted(void *context)
{
    const struct shell *shell = context;
    return shell->console.signal;
}

static struct completion complete(void *shell, const char *text)
{
    return completion_find(shell, text);
}

static void converse(struct shell *shell)
{
    static struct text_line line;
    struct error error;
    shell->console.editor = editor_open(
        shell->console.loop, &(struct editor_hooks){read_key, is_interrupted, complete, shell});
    console_say(&shell->console,
                "traf " PACKAGE_VERSION ". Start with \"connect HOST\", or try \"help\".");
    while (!shell->quitting && !shell->console.signal) {
        const char *text = editor_read(shell->console.editor);
        if (text && !text_line_split(&line, text, &error))
            console_warn(&shell->console, "%s", error.text);
        else if (text && line.count)
            command_run(shell, &line);
        if (!text || shell->console.signal)
            putchar('\n');
        if (shell->console.signal == SIGINT)
            abort_everything(shell);
        else if (!text)
            break;
    }
    shell->console.status = STATUS_OK;
    shell->remotes.lost_one = false;
}

static enum status leave(struct shell *shell)
{
    enum status status = !shell->console.status && shell->remotes.lost_one ? STATUS_UNREACHABLE
                                                                           : shell->console.status;
    size_t running = 0;
    for (size_t i = 0; i < shell->remotes.count; i++)
        running += running_jobs(shell->remotes.items[i]);
    if (running)
        console_warn(&shell->console, "ending %zu running job%s%s", running,
                     running == 1 ? "" : "s",
                     shell->console.editor || shell->console.signal || status
                         ? ""
                         : "; \"wait\" lets jobs finish");
    shell->quitting = true;
    choice_make(shell, NULL);
    remotes_disconnect(&shell->remotes);
    remotes_sweep(&shell->remotes);
    return status;
}

int main(int argc, char **argv)
{
    const char *path = parse_arguments(argc, argv);
    struct error error;
    struct event *signals[COUNT_OF(stopping_signals)];
    log_open("traf");
    setlocale(LC_CTYPE, "");
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGPIPE, SIG_IGN);
    struct shell shell = {.console.loop = loop_create(&error)};
    if (!shell.console.loop) {
        log_error("%s", error.text);
        return STATUS_REFUSED;
    }
    shell.remotes = (struct remotes){.console = &shell.console,
                                     .resolver = resolver_create(shell.console.loop),
                                     .hear = news_hear,
                                     .context = &shell};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction before; /* nohup is obeyed */
        sigaction(stopping_signals[i], NULL, &before);
        signals[i] = evsignal_new(shell.console.loop, stopping_signals[i], on_signal, &shell);
        if (stopping_signals[i] != SIGHUP || before.sa_handler != SIG_IGN)
            evsignal_add(signals[i], NULL);
    }

    if (!path && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO))
        converse(&shell);
    else
        script_run(&shell, path, command_run);
    enum status status = leave(&shell);

    editor_close(shell.console.editor);
    definitions_release(&shell.definitions);
    free(shell.remotes.items);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    resolver_destroy(shell.remotes.resolver);
    event_base_free(shell.console.loop);
    if (shell.console.signal) {
        signal(shell.console.signal, SIG_DFL);
        raise(shell.console.signal);
    }
    return status;
}
