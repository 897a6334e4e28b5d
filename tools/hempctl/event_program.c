#include "tools/hempctl/event_program.h"

#include <errno.h>
#include <inttypes.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/hempctl/event_output.h"

/* Returns an errno, or 0. A file and not a pipe, so that a program need not read it. */
static int start(const char *program, const struct hemp_event *event, pid_t *child)
{
    int fd = memfd_create("event", MFD_CLOEXEC);
    FILE *input = fd < 0 ? NULL : fdopen(fd, "w+");
    if (!input)
        return errno;
    event_print_json(input, event);
    int cause = fseek(input, 0, SEEK_SET) == 0 ? 0 : errno;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fd, STDIN_FILENO);
    if (!cause)
        cause = posix_spawnp(child, program, &actions, NULL, (char *[]){(char *)program, NULL},
                             environ);
    posix_spawn_file_actions_destroy(&actions);
    fclose(input);
    return cause;
}

bool event_program_run(const char *program, const struct hemp_event *event,
                       struct hemp_error *error)
{
    pid_t child = 0;
    int status = 0;
    int cause = start(program, event, &child);
    while (!cause && waitpid(child, &status, 0) < 0)
        cause = errno == EINTR ? 0 : errno;
    if (!cause && status == 0)
        return true;
    bool missing = cause == ENOENT || cause == EACCES || cause == ENOEXEC;
    *error = (struct hemp_error){.failure = missing ? HEMP_INVALID : HEMP_REFUSED};
    if (cause)
        snprintf(error->text, sizeof error->text, "cannot run %s: %s%s", program, strerror(cause),
                 strchr(program, ' ') ? "; --exec takes a program with no arguments" : "");
    else
        snprintf(error->text, sizeof error->text, "%s %s %d, so event %" PRId64 " is not delivered",
                 program, WIFEXITED(status) ? "exited with" : "died of signal",
                 WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status), event->serial);
    return false;
}
