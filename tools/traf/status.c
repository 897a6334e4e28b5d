#include "tools/traf/status.h"

#include <string.h>

#include "base/text.h"
#include "tools/common/table.h"
#include "tools/traf/choice.h"
#include "tools/traf/editor.h"
#include "tools/traf/figures.h"
#include "tools/traf/news.h"

#define CELL_SIZE 512
#define LEFT_SIZE 16
#define STATE_SIZE 1536
#define NUMBER_AND_GUTTERS 11 /* columns */
#define ROOM_MIN 16           /* with less, the terminal's own wrapping reads better */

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

struct row {
    char server[CELL_SIZE];
    const char *job;
    char number[sizeof "255"];
    char left[LEFT_SIZE];
    char state[STATE_SIZE];
};

struct view {
    struct table *table;
    size_t server_width, job_width, left_width;
    size_t room; /* for the state, on one line */
};

static void add_words(struct row *row, const char *separator, const char *words)
{
    size_t length = strlen(row->state);
    if (!*words)
        return;
    if (length)
        length += strlen(text_copy(row->state + length, sizeof row->state - length, separator));
    text_escape(row->state + length, sizeof row->state - length, words, strlen(words));
}

static void add_bits(struct row *row, const char *separator, const struct bit_name *names,
                     unsigned word)
{
    for (; names->name; names++) {
        if (word & names->bit) {
            add_words(row, separator, names->name);
            separator = ", ";
        }
    }
}

static void add_state(struct row *row, const struct bit_name *names, struct ien172_state state)
{
    add_bits(row, "", names, state.word);
    add_bits(row, "; TCP ", tcp_bits, state.tcp);
}

static void describe_session(struct row *row, const struct remote *remote)
{
    row->job = "(session)";
    if (remote->state == REMOTE_UP)
        add_state(row, session_bits, remote->user.session);
    else
        add_words(row, "", remote->state == REMOTE_LOST ? "lost" : "ended");
    add_words(row, ": ", remote->fate);
}

static void describe_job(struct row *row, const struct user_job *job, uint8_t number)
{
    char error[NEWS_TEXT_SIZE];
    char figures[FIGURES_TEXT_SIZE];
    row->job = job->name;
    snprintf(row->number, sizeof row->number, "%u", number);
    if (job->state.ticks_left)
        snprintf(row->left, sizeof row->left, "%.1f s",
                 (double)job->state.ticks_left * IEN172_TICK / SECOND);
    add_state(row, job_bits, job->state);
    add_words(row, "; ", news_label(job->error, error));
    add_words(row, "; ", figures_text(&job->state, figures));
}

static void visit_rows(const struct shell *shell, bool sessions, const char *job,
                       void (*visit)(struct view *, struct row *), struct view *view)
{
    for (size_t i = 0; i < shell->remotes.count; i++) {
        const struct remote *remote = shell->remotes.items[i];
        for (int number = -1; number < IEN172_JOB_NUMBERS; number++) {
            if (number < 0 ? !(sessions && remote->chosen)
                           : !(job && choice_has(remote, number, job)))
                continue;
            struct row row = {0};
            text_escape(row.server, sizeof row.server, remote->name, strlen(remote->name));
            if (number < 0)
                describe_session(&row, remote);
            else
                describe_job(&row, remote->user.jobs[number], number);
            visit(view, &row);
        }
    }
}

static void widen(size_t *width, const char *text)
{
    if (table_text_width(text) > *width)
        *width = table_text_width(text);
}

static void measure_row(struct view *view, struct row *row)
{
    widen(&view->server_width, row->server);
    widen(&view->job_width, row->job);
    widen(&view->left_width, row->left);
}

/* The space at which to break the text, or NULL. It is the last that fits of the strongest kind. */
static char *find_break(char *text, size_t room)
{
    static const char *const kinds[] = {"; ", ": ", ", ", " "};
    for (size_t i = 0; i < COUNT_OF(kinds) && strlen(text) > room; i++) {
        char *last = NULL;
        for (char *at = text; (at = strstr(at, kinds[i])) && at < text + room; at++)
            last = at;
        if (last)
            return strchr(last, ' ');
    }
    return NULL;
}

static void print_row(struct view *view, struct row *row)
{
    const char *cells[] = {row->server, row->job, row->number, row->left};
    for (char *line = row->state, *space; line; line = space ? space + 1 : NULL) {
        space = find_break(line, view->room);
        if (space)
            *space = '\0';
        for (size_t i = 0; i < COUNT_OF(cells); i++)
            table_cell(view->table, line != row->state ? "" : *cells[i] ? cells[i] : NULL);
        table_cell(view->table, line);
    }
}

void status_show(struct shell *shell, bool sessions, const char *job)
{
    if (sessions)
        choice_ask(shell, IEN172_SESSION_STATE);
    if (job)
        choice_ask_jobs(shell, job, IEN172_JOB_STATE);
    remotes_settle(&shell->remotes);

    struct view view = {.table = table_new(stdout)};
    measure_row(&view, &(struct row){.server = "SERVER", .job = "JOB", .left = "LEFT"});
    visit_rows(shell, sessions, job, measure_row, &view);
    size_t taken = view.server_width + view.job_width + view.left_width + NUMBER_AND_GUTTERS;
    size_t columns = editor_columns(shell->console.editor);
    view.room = columns > taken + ROOM_MIN ? columns - taken : SIZE_MAX;

    table_column(view.table, "SERVER", 0);
    table_column(view.table, "JOB", 0);
    table_column(view.table, "NO", TABLE_RIGHT);
    table_column(view.table, "LEFT", TABLE_RIGHT);
    table_column(view.table, "STATE", 0);
    visit_rows(shell, sessions, job, print_row, &view);
    if (!table_finish(view.table) && shell->console.status == STATUS_OK)
        console_say(&shell->console, sessions ? "no servers" : "no jobs");
}
