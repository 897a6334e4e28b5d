#include "tools/traf/choice.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"

static bool choose_matching(struct shell *shell, const char *pattern)
{
    struct suggestion suggestion = {.word = pattern};
    struct remote *named = remote_find(&shell->remotes, pattern); /* [::1] is no pattern */
    bool found = false;
    for (size_t i = 0; i < shell->remotes.count; i++) {
        struct remote *remote = shell->remotes.items[i];
        if (named ? remote == named : fnmatch(pattern, remote->name, FNM_CASEFOLD) == 0)
            found = remote->chosen = true;
        suggestion_offer(&suggestion, remote->name);
    }
    return found || console_fail(&shell->console, STATUS_USAGE, "no server is called \"%s\"%s",
                                 pattern, suggestion_text(&suggestion));
}

bool choice_make(struct shell *shell, char *const *patterns)
{
    for (size_t i = 0; i < shell->remotes.count; i++)
        shell->remotes.items[i]->chosen = !patterns;
    for (; patterns && *patterns; patterns++)
        if (!choose_matching(shell, *patterns))
            return false;
    return true;
}

static bool is_all(const char *job)
{
    return strcasecmp(job, CHOICE_ALL) == 0;
}

bool choice_has(const struct remote *remote, unsigned number, const char *job)
{
    char *end;
    if (!choice_is_up(remote) || !remote->user.jobs[number])
        return false;
    if (isdigit((unsigned char)*job))
        return strtoul(job, &end, 10) == number && !*end;
    return is_all(job) || strcasecmp(job, remote->user.jobs[number]->name) == 0;
}

int choice_number(const struct remote *remote, const char *job)
{
    for (int number = 0; number < IEN172_JOB_NUMBERS; number++)
        if (choice_has(remote, number, job))
            return number;
    return -1;
}

bool choice_check_job(struct shell *shell, const char *job, bool each)
{
    const char *lacking = NULL;
    bool found = false;
    for (size_t i = 0; i < shell->remotes.count; i++) {
        if (choice_number(shell->remotes.items[i], job) >= 0)
            found = true;
        else if (each && choice_is_up(shell->remotes.items[i]))
            lacking = shell->remotes.items[i]->name;
    }
    if (is_all(job) || (found && !lacking))
        return true;
    const char *hint = definitions_find(&shell->definitions, job) ? "assign or run it first"
                                                                  : "\"status\" lists the jobs";
    return console_fail(&shell->console, STATUS_REFUSED, "%s has %s job \"%s\"; %s",
                        lacking ? lacking : "no server", lacking ? "no" : "a", job, hint);
}

void choice_ask(struct shell *shell, enum ien172_opcode opcode)
{
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (choice_is_up(shell->remotes.items[i]))
            remote_ask(shell->remotes.items[i], opcode, 0);
}

static bool concerns(enum ien172_opcode opcode, const struct user_job *job)
{
    switch (opcode) {
    case IEN172_START_JOB:
        return !user_job_runs(job);
    case IEN172_ABORT_JOB:
        return user_job_runs(job);
    default:
        return true;
    }
}

bool choice_ask_jobs(struct shell *shell, const char *job, enum ien172_opcode opcode)
{
    bool asked = false;
    for (size_t i = 0; i < shell->remotes.count; i++) {
        struct remote *remote = shell->remotes.items[i];
        for (unsigned number = 0; number < IEN172_JOB_NUMBERS; number++) {
            if (choice_has(remote, number, job) &&
                (!is_all(job) || concerns(opcode, remote->user.jobs[number]))) {
                remote_ask(remote, opcode, number);
                asked = true;
            }
        }
    }
    return asked;
}
