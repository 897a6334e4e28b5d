#include "tools/traf/news.h"

#include <string.h>

#include "base/text.h"
#include "tools/traf/choice.h"

#define SUBJECT_SIZE (USER_JOB_NAME_MAX + 16)

static const struct {
    const char *command; /* what a refusal was of */
    const char *outcome; /* NULL where the message only brings the status table up to date */
} wording[IEN172_OPCODES] = {
    [IEN172_ECHO_REQUEST] = {"echo", NULL},
    [IEN172_SET_TIME] = {"time", NULL},
    [IEN172_JOB_STATE] = {"state", NULL},
    [IEN172_SESSION_STATE] = {"session state", NULL},
    [IEN172_START_SESSION] = {"session start", "started"},
    [IEN172_ABORT_SESSION] = {"session abort", "aborted"},
    [IEN172_END_SESSION] = {"session end", "ended"},
    [IEN172_ASSIGN_JOB] = {"assign", "assigned"},
    [IEN172_START_JOB] = {"start", "started"},
    [IEN172_ABORT_JOB] = {"abort", "aborted"},
    [IEN172_END_JOB] = {"end", "ended"},
    [IEN172_RESET_JOB] = {"reset", NULL},
    [IEN172_JOB_COMPLETE] = {NULL, "complete"},
};

const char *news_command(enum ien172_opcode opcode)
{
    return wording[opcode].command;
}

char *news_label(const char *text, char out[NEWS_TEXT_SIZE])
{
    enum traf_code code = TRAF_LIMITED;
    while (code != TRAF_OK &&
           strncmp(text, traf_code_words(code), strlen(traf_code_words(code))) != 0)
        code--;
    int label_length = traf_code_words(code) - traf_code_text(code);
    snprintf(out, NEWS_TEXT_SIZE, "%.*s%s", label_length, traf_code_text(code), text);
    return out;
}

static void report_error(struct shell *shell, const struct remote *remote,
                         const struct ien172_message *message, const char *subject, bool asked)
{
    char text[NEWS_TEXT_SIZE];
    const char *command = wording[message->opcode].command;
    news_label(message->text, text);
    if (!command)
        console_say(&shell->console, "%s: %s failed: %s", remote->name, subject, text);
    else if (asked)
        console_fail(&shell->console, STATUS_REFUSED, "%s: %s refused: %s", remote->name, command,
                     text);
    else
        console_warn(&shell->console, "%s: %s refused: %s", remote->name, command, text);
}

static void report(struct shell *shell, const struct remote *remote,
                   const struct ien172_message *message, const char *subject)
{
    char text[NEWS_TEXT_SIZE];
    const char *outcome = wording[message->opcode].outcome;
    news_label(message->text, text);
    if (message->opcode == IEN172_ECHO_RESPONSE)
        console_say(&shell->console, "%s: echo in %.2f ms", remote->name,
                    (double)(clock_now() - remote->asked_at) / MILLISECOND);
    else if (message->opcode == IEN172_ASSIGN_JOB)
        console_say(&shell->console, "%s: %s assigned number %u", remote->name, subject,
                    message->job);
    else if (outcome)
        console_say(&shell->console, "%s: %s %s%s%s", remote->name, subject, outcome,
                    *text ? ": " : "", text);
    else if (*text)
        console_say(&shell->console, "%s: %s", remote->name, text);
}

/* Whether the message stops, before its end, a job that "wait" waits for. */
static bool spoils_wait(const struct shell *shell, const struct remote *remote,
                        const struct ien172_message *message, const struct user_job *job)
{
    const char *awaited = shell->awaited_job;
    return (message->opcode == IEN172_ABORT_JOB || message->opcode == IEN172_END_JOB) && awaited &&
           job && user_job_runs(job) && choice_has(remote, message->job, awaited);
}

void news_hear(void *context, struct remote *remote, const struct ien172_message *message,
               const struct user_job *job, bool asked)
{
    struct shell *shell = context;
    char subject[SUBJECT_SIZE] = "session";
    char text[NEWS_TEXT_SIZE];
    if (job)
        snprintf(subject, sizeof subject, "job %s", job->name);
    else if (message->job)
        snprintf(subject, sizeof subject, "job %u", message->job);

    if (message->opcode == IEN172_ERROR || message->flags & IEN172_ERROR_BIT)
        report_error(shell, remote, message, subject, asked);
    else if (spoils_wait(shell, remote, message, job))
        console_fail(&shell->console, STATUS_REFUSED, "%s: %s did not finish: %s", remote->name,
                     subject, *message->text ? news_label(message->text, text) : "it was stopped");
    else if (message->opcode == IEN172_END_SESSION && !asked)
        text_copy(remote->fate, sizeof remote->fate,
                  *message->text ? message->text : "it ended the session");
    else if (!(shell->quitting && asked))
        report(shell, remote, message, subject);
}
