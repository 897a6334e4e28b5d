#include "tools/traf/requests.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "tools/traf/choice.h"
#include "tools/traf/figures.h"
#include "tools/traf/news.h"
#include "tools/traf/status.h"

const char *const session_verbs[] = {"start", "abort", "end", "state", NULL};
static const enum ien172_opcode session_opcodes[] = {IEN172_START_SESSION, IEN172_ABORT_SESSION,
                                                     IEN172_END_SESSION, IEN172_SESSION_STATE};

struct connect_words {
    const char *hosts[TEXTFILE_WORDS_MAX];
    size_t count;
    const char *name;
    bool udp;
};

static bool parse_connect(char *const *words, struct connect_words *out, struct error *error)
{
    char host[HOST_TEXT_SIZE];
    uint16_t port;
    for (; *words; words++) {
        if (strcasecmp(*words, "udp") == 0 || strcasecmp(*words, "tcp") == 0) {
            out->udp = strcasecmp(*words, "udp") == 0;
        } else if (strcasecmp(*words, "as") == 0) {
            out->name = *++words;
            if (!out->name || !*out->name)
                return error_set(error, "\"as\" needs a name");
        } else if (!(*words)[strspn(*words, "0123456789")] || strchr(*words, ',')) {
            return error_set(error, "\"%s\" is no host; write HOST:PORT, with spaces between hosts",
                             *words);
        } else if (address_split(*words, host, &port, error)) {
            out->hosts[out->count++] = *words;
        } else {
            return false;
        }
    }
    if (!out->count)
        return error_set(error, "it needs a host");
    return !out->name || out->count == 1 || error_set(error, "\"as\" can name one server only");
}

static void connect_to(struct shell *shell, const char *place, const char *name, bool udp)
{
    char host[HOST_TEXT_SIZE];
    uint16_t port = IEN172_PORT;
    struct error ignored;
    struct remote *namesake = remote_find(&shell->remotes, name);
    if (namesake && namesake->state == REMOTE_LOST) {
        namesake->state = REMOTE_CLOSED;
        remotes_sweep(&shell->remotes);
        namesake = NULL;
    }
    if (namesake)
        console_fail(&shell->console, STATUS_USAGE,
                     "%s is connected already; name a second session with \"as SERVER\"", name);
    else if (shell->remotes.count == REMOTES_MAX)
        console_fail(&shell->console, STATUS_USAGE, "%s: there can be at most %d servers", name,
                     REMOTES_MAX);
    else if (address_split(place, host, &port, &ignored))
        remote_connect(&shell->remotes, name, host, port, udp);
}

void request_connect(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct connect_words asked = {0};
    struct error error;
    if (!parse_connect(words, &asked, &error)) {
        console_fail(&shell->console, STATUS_USAGE, "connect: %s", error.text);
        return;
    }
    for (size_t i = 0; i < asked.count; i++)
        connect_to(shell, asked.hosts[i], asked.name ? asked.name : asked.hosts[i], asked.udp);
    remotes_settle(&shell->remotes);
}

void request_disconnect(struct shell *shell, char *const *words UNUSED,
                        enum ien172_opcode opcode UNUSED)
{
    remotes_disconnect(&shell->remotes);
}

void request_plain(struct shell *shell, char *const *words UNUSED, enum ien172_opcode opcode)
{
    choice_ask(shell, opcode);
    remotes_settle(&shell->remotes);
}

void request_session(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    size_t verb = 0;
    struct suggestion suggestion = {.word = words[0]};
    while (session_verbs[verb] && strcasecmp(session_verbs[verb], words[0]) != 0)
        suggestion_offer(&suggestion, session_verbs[verb++]);
    if (verb >= COUNT_OF(session_opcodes))
        console_fail(&shell->console, STATUS_USAGE,
                     "session: \"%s\" is not start, abort, end or state%s", words[0],
                     suggestion_text(&suggestion));
    else if (session_opcodes[verb] == IEN172_SESSION_STATE)
        status_show(shell, true, NULL);
    else
        request_plain(shell, words, session_opcodes[verb]);
}

void request_status(struct shell *shell, char *const *words UNUSED,
                    enum ien172_opcode opcode UNUSED)
{
    status_show(shell, true, CHOICE_ALL);
}

void request_job(struct shell *shell, char *const *words, enum ien172_opcode opcode)
{
    bool asked = opcode != IEN172_JOB_STATE && choice_ask_jobs(shell, words[0], opcode);
    /* A reset has no reply, so the state shows that it has worked. */
    if (opcode == IEN172_JOB_STATE || opcode == IEN172_RESET_JOB)
        status_show(shell, false, words[0]);
    else if (asked)
        remotes_settle(&shell->remotes);
    else if (shell->console.status == STATUS_OK)
        console_say(&shell->console, "no job to %s", news_command(opcode));
}

struct definition *request_definition(struct shell *shell, const char *name)
{
    struct definition *definition = definitions_find(&shell->definitions, name);
    if (definition)
        return definition;
    struct suggestion suggestion = {.word = name};
    for (size_t i = 0; i < shell->definitions.count; i++)
        suggestion_offer(&suggestion, shell->definitions.items[i].name);
    console_fail(&shell->console, STATUS_USAGE, "no job is defined as \"%s\"%s", name,
                 suggestion.best ? suggestion_text(&suggestion) : "; use \"define\" or \"load\"");
    return NULL;
}

struct search {
    bool done;
    const char *failure;
    struct in_addr address;
};

static void on_found(const struct lookup_result *result, void *context)
{
    *(struct search *)context =
        (struct search){true, result->failure, result->addresses[0].v4.sin_addr};
}

static bool search_is_over(const struct console *console, const void *search)
{
    return console->signal || ((const struct search *)search)->done;
}

/* A copy of the definition, with its host looked up. */
static bool prepare(struct shell *shell, const char *name, struct definition *out)
{
    const struct definition *definition = request_definition(shell, name);
    if (!definition)
        return false;
    struct search search = {.failure = "interrupted"};
    struct lookup *lookup =
        resolver_find_host(shell->remotes.resolver, definition->host, AF_INET, on_found, &search);
    console_wait(&shell->console, search_is_over, &search, CLOCK_NEVER);
    if (!search.done)
        lookup_cancel(lookup);
    *out = *definition;
    out->block.destination = search.address;
    return !search.failure ||
           console_fail(&shell->console, STATUS_REFUSED, "no IPv4 address for %s: %s",
                        definition->host, search.failure);
}

static void assign_where_missing(struct shell *shell, const struct definition *job)
{
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (choice_is_up(shell->remotes.items[i]) &&
            choice_number(shell->remotes.items[i], job->name) < 0)
            user_assign(&shell->remotes.items[i]->user, job->name, &job->block);
    remotes_settle(&shell->remotes);
}

void request_assign(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct definition job;
    if (!prepare(shell, words[0], &job))
        return;
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (choice_number(shell->remotes.items[i], job.name) >= 0)
            console_fail(&shell->console, STATUS_REFUSED, "%s has job %s already; end it first",
                         shell->remotes.items[i]->name, job.name);
    if (shell->console.status == STATUS_OK)
        assign_where_missing(shell, &job);
}

/* A job that has stopped may have come from an older definition, so it makes way. */
static void clear_the_way(struct remote *remote, const char *name)
{
    int number = choice_number(remote, name);
    if (!(remote->user.session.word & (SESSION_BIT_IDLE | SESSION_BIT_ACTIVE)))
        remote_ask(remote, IEN172_START_SESSION, 0);
    if (number >= 0 && !user_job_runs(remote->user.jobs[number]))
        remote_ask(remote, IEN172_END_JOB, number);
}

void request_run(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct definition job;
    if (!prepare(shell, words[0], &job))
        return;
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (choice_is_up(shell->remotes.items[i]))
            clear_the_way(shell->remotes.items[i], job.name);
    remotes_settle(&shell->remotes);
    assign_where_missing(shell, &job);
    if (!shell->console.signal)
        request_job(shell, words, IEN172_START_JOB);
}

static bool jobs_are_over(const struct console *console, const void *context)
{
    const struct shell *shell = context;
    for (size_t i = 0; i < shell->remotes.count; i++)
        for (unsigned number = 0; number < IEN172_JOB_NUMBERS; number++)
            if (choice_has(shell->remotes.items[i], number, shell->awaited_job) &&
                user_job_runs(shell->remotes.items[i]->user.jobs[number]))
                return console->signal;
    return true;
}

static void report_outcome(struct console *console, const struct remote *remote,
                           const struct user_job *job)
{
    char figures[FIGURES_TEXT_SIZE];
    char text[NEWS_TEXT_SIZE];
    if (!console->signal && *figures_text(&job->state, figures))
        console_say(console, "%s: job %s: %s", remote->name, job->name, figures);
    if (job->state.word & JOB_BIT_ERROR_SENT)
        console_fail(console, STATUS_REFUSED, "%s: job %s did not finish: %s", remote->name,
                     job->name, news_label(job->error, text));
}

void request_wait(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    const char *which = words[0] ? words[0] : CHOICE_ALL;
    shell->awaited_job = which;
    console_wait(&shell->console, jobs_are_over, shell, CLOCK_NEVER);
    shell->awaited_job = NULL;
    if (!shell->console.signal && choice_ask_jobs(shell, which, IEN172_JOB_STATE))
        remotes_settle(&shell->remotes);
    for (size_t i = 0; i < shell->remotes.count; i++) {
        const struct remote *remote = shell->remotes.items[i];
        for (unsigned number = 0; number < IEN172_JOB_NUMBERS; number++)
            if (choice_has(remote, number, which))
                report_outcome(&shell->console, remote, remote->user.jobs[number]);
    }
}
