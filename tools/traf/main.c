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
    if (!shell->signal || shell->signal == SIGINT)
        shell->signal = number;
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
    shell->signal = 0;
    choice_make(shell, NULL);
    choice_ask_jobs(shell, CHOICE_ALL, IEN172_ABORT_JOB);
    remotes_settle(shell);
    for (size_t i = 0; i < shell->remote_count; i++)
        if (running_jobs(shell->remotes[i]))
            remote_give_up(shell->remotes[i], "it did not abort its jobs, so its session is ended");
}

static ssize_t read_key(void *shell, char *octet)
{
    return shell_read(shell, STDIN_FILENO, octet, 1);
}

static bool is_interrupted(void *context)
{
    const struct shell *shell = context;
    return shell->signal;
}

static struct completion complete(void *shell, const char *text)
{
    return completion_find(shell, text);
}

static void converse(struct shell *shell)
{
    static struct text_line line;
    struct error error;
    shell->editor =
        editor_open(shell->loop, &(struct editor_hooks){read_key, is_interrupted, complete, shell});
    shell_say(shell, "traf " PACKAGE_VERSION ". Start with \"connect HOST\", or try \"help\".");
    while (!shell->quitting && !shell->signal) {
        const char *text = editor_read(shell->editor);
        if (text && !text_line_split(&line, text, &error))
            shell_warn(shell, "%s", error.text);
        else if (text && line.count)
            command_run(shell, &line);
        if (!text || shell->signal)
            putchar('\n');
        if (shell->signal == SIGINT)
            abort_everything(shell);
        else if (!text)
            break;
    }
    shell->status = STATUS_OK;
    shell->lost_server = false;
}

static enum status leave(struct shell *shell)
{
    enum status status = !shell->status && shell->lost_server ? STATUS_UNREACHABLE : shell->status;
    size_t running = 0;
    for (size_t i = 0; i < shell->remote_count; i++)
        running += running_jobs(shell->remotes[i]);
    if (running)
        shell_warn(shell, "ending %zu running job%s%s", running, running == 1 ? "" : "s",
                   shell->editor || shell->signal || status ? "" : "; \"wait\" lets jobs finish");
    shell->quitting = true;
    choice_make(shell, NULL);
    remotes_disconnect(shell);
    remotes_sweep(shell);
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
    struct shell shell = {.loop = loop_create(&error)};
    if (!shell.loop) {
        log_error("%s", error.text);
        return STATUS_REFUSED;
    }
    shell.resolver = resolver_create(shell.loop);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction before; /* nohup is obeyed */
        sigaction(stopping_signals[i], NULL, &before);
        signals[i] = evsignal_new(shell.loop, stopping_signals[i], on_signal, &shell);
        if (stopping_signals[i] != SIGHUP || before.sa_handler != SIG_IGN)
            evsignal_add(signals[i], NULL);
    }

    if (!path && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO))
        converse(&shell);
    else
        script_run(&shell, path, command_run);
    enum status status = leave(&shell);

    editor_close(shell.editor);
    definitions_release(&shell.definitions);
    free(shell.remotes);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    resolver_destroy(shell.resolver);
    event_base_free(shell.loop);
    if (shell.signal) {
        signal(shell.signal, SIG_DFL);
        raise(shell.signal);
    }
    return status;
}
