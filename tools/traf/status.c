#include "tools/traf/status.h"

#include <string.h>

#include "base/text.h"
#include "tools/common/table.h"
#include "tools/traf/choice.h"
#include "tools/traf/news.h"

#define CELL_SIZE 512

struct bit_name {
    unsigned bit;
    const char *name;
};

static const struct bit_name session_bits[] = {
    {SESSION_BIT_DEFINED, "defined"},
    {SESSION_BIT_IDLE, "started, idle"},
    {SESSION_BIT_ACTIVE, "started, active"},
    {SESSION_BIT_ABORTED, "aborted"},
    {0},
};

static const struct bit_name job_bits[] = {
    {JOB_BIT_DEFINED, "defined"},
    {JOB_BIT_STARTED, "started"},
    {JOB_BIT_ABORTED, "aborted"},
    {JOB_BIT_DONE, "done"},
    {JOB_BIT_ECHO_DELAY, "echo delay"},
    {JOB_BIT_ACTIVE, "active"},
    {JOB_BIT_ERROR_SENT, "needs reset"},
    {JOB_BIT_RESTART, "restarts"},
    {0},
};

static const struct bit_name tcp_bits[] = {
    {TRAF_TCP_OPEN, "open"},
    {TRAF_TCP_OPEN_WAIT, "open wait"},
    {TRAF_TCP_SEND_WAIT, "send wait"},
    {TRAF_TCP_READ_WAIT, "read wait"},
    {TRAF_TCP_CLOSE_WAIT, "close wait"},
    {TRAF_TCP_ABORT, "abort"},
    {TRAF_TCP_CLOSE_AFTER_WRITE, "close after write"},
    {TRAF_TCP_HAS_READ, "has read"},
    {TRAF_TCP_HAS_SENT, "has sent"},
    {0},
};

static void add_text(struct table *table, const char *text)
{
    char safe[CELL_SIZE];
    table_cell(table, *text ? text_escape(safe, sizeof safe, text, strlen(text)) : NULL);
}

static void add_bits(struct table *table, const struct bit_name *names, unsigned word)
{
    char text[CELL_SIZE] = "";
    for (size_t length = 0; names->name; names++)
        if (word & names->bit)
            length += snprintf(text + length, sizeof text - length, "%s%s", length ? ", " : "",
                               names->name);
    add_text(table, text);
}

static void add_session(struct table *table, const struct remote *remote)
{
    bool up = remote->state == REMOTE_UP;
    add_text(table, remote->name);
    add_text(table, "(session)");
    add_text(table, "");
    if (up)
        add_bits(table, session_bits, remote->user.session.word);
    else
        add_text(table, remote->state == REMOTE_LOST ? "lost" : "ended");
    add_text(table, "");
    add_bits(table, tcp_bits, up ? remote->user.session.tcp : 0);
    add_text(table, remote->fate);
}

static void add_job(struct table *table, const struct remote *remote, unsigned number)
{
    const struct user_job *job = remote->user.jobs[number];
    char text[NEWS_TEXT_SIZE];
    add_text(table, remote->name);
    add_text(table, job->name);
    snprintf(text, sizeof text, "%u", number);
    add_text(table, text);
    add_bits(table, job_bits, job->state.word);
    snprintf(text, sizeof text, "%.1f s", (double)job->state.ticks_left * IEN172_TICK / SECOND);
    add_text(table, job->state.ticks_left ? text : "");
    add_bits(table, tcp_bits, job->state.tcp);
    add_text(table, news_label(job->error, text));
}

void status_show(struct shell *shell, bool sessions, const char *job)
{
    if (sessions)
        choice_ask(shell, IEN172_SESSION_STATE);
    if (job)
        choice_ask_jobs(shell, job, IEN172_JOB_STATE);
    remotes_settle(shell);

    struct table *table = table_new(stdout);
    table_column(table, "SERVER", 0);
    table_column(table, "JOB", 0);
    table_column(table, "NO", TABLE_RIGHT | TABLE_OPTIONAL);
    table_column(table, "STATE", 0);
    table_column(table, "LEFT", TABLE_RIGHT | TABLE_OPTIONAL);
    table_column(table, "TCP", TABLE_OPTIONAL);
    table_column(table, "ERROR", TABLE_OPTIONAL);
    for (size_t i = 0; i < shell->remote_count; i++) {
        const struct remote *remote = shell->remotes[i];
        if (remote->chosen && sessions)
            add_session(table, remote);
        for (unsigned number = 0; job && number < IEN172_JOB_NUMBERS; number++)
            if (choice_has(remote, number, job))
                add_job(table, remote, number);
    }
    if (!table_finish(table) && shell->status == STATUS_OK)
        shell_say(shell, sessions ? "no servers" : "no jobs");
}
