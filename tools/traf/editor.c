#include "tools/traf/editor.h"

#include <histedit.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "base/text.h"
#include "base/util.h"
#include "tools/common/table.h"

#define PROMPT "traf> "
#define HISTORY_FILE ".traf_history"
#define HISTORY_LINES 1000
#define USUAL_COLUMNS 80
#define CURSOR_UP "\033[A"
#define ERASE_BELOW "\033[J"

struct editor {
    struct editor_hooks hooks;
    EditLine *line;
    History *history;
    char *history_path; /* NULL without a home */
    char *typed;
    struct event *resized, *continued;
    bool dumb; /* the terminal cannot move its cursor */
    bool reading;
};

static struct editor *editor_of(EditLine *line)
{
    void *editor;
    el_get(line, EL_CLIENTDATA, &editor);
    return editor;
}

static char *prompt(EditLine *line UNUSED)
{
    return PROMPT;
}

size_t editor_columns(const struct editor *editor)
{
    struct winsize size;
    if (!editor)
        return SIZE_MAX;
    return ioctl(STDIN_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : USUAL_COLUMNS;
}

/* The caller frees it. */
static char *text_before_cursor(const struct editor *editor)
{
    const LineInfo *info = el_line(editor->line);
    size_t length = info->cursor - info->buffer;
    return memcpy(alloc_zero(length + 1, 1), info->buffer, length);
}

void editor_hide(struct editor *editor)
{
    if (!editor || !editor->reading)
        return;
    if (editor->dumb) {
        putchar('\n');
        return;
    }
    char *text = text_before_cursor(editor);
    size_t width = strlen(PROMPT) + table_text_width(text);
    for (size_t rows = width / editor_columns(editor); rows; rows--)
        fputs(CURSOR_UP, stdout);
    fputs("\r" ERASE_BELOW, stdout);
    fflush(stdout);
    free(text);
}

void editor_show(struct editor *editor)
{
    if (editor && editor->reading)
        el_set(editor->line, EL_REFRESH);
}

/* libedit asks for each character here, which is where the event loop gets to run. */
static int read_character(EditLine *line, wchar_t *character)
{
    struct editor *editor = editor_of(line);
    mbstate_t state = {0};
    for (;;) {
        char octet;
        ssize_t got = editor->hooks.read(editor->hooks.context, &octet);
        if (got <= 0)
            return got;
        size_t result = mbrtowc(character, &octet, 1, &state);
        if (result == (size_t)-1)
            state = (mbstate_t){0};
        else if (result != (size_t)-2)
            return 1;
    }
}

static void list_words(struct editor *editor, const struct completion *completion)
{
    size_t used = 0;
    editor_hide(editor);
    for (size_t i = 0; i < completion->count; i++) {
        size_t width = table_text_width(completion->words[i]) + 2;
        bool wrap = used && used + width > editor_columns(editor);
        printf("%s%s  ", wrap ? "\n" : "", completion->words[i]);
        used = wrap ? width : used + width;
    }
    putchar('\n');
    editor_show(editor);
}

/* What all of the words start with. The caller frees it. */
static char *common_start(const struct completion *completion)
{
    char *first = alloc_text(completion->words[0]);
    size_t length = strlen(first);
    for (size_t i = 1; i < completion->count; i++)
        while (strncasecmp(first, completion->words[i], length) != 0)
            length--;
    while (!text_is_utf8(first, length))
        length--;
    first[length] = '\0';
    return first;
}

static void completion_release(struct completion *completion)
{
    for (size_t i = 0; i < completion->count; i++)
        free(completion->words[i]);
    free(completion->words);
}

static unsigned char complete(EditLine *line, int key UNUSED)
{
    struct editor *editor = editor_of(line);
    char *text = text_before_cursor(editor);
    struct completion completion = editor->hooks.complete(editor->hooks.context, text);
    size_t typed = strlen(completion.stem);
    bool found = completion.count;
    if (found) {
        char *start = common_start(&completion);
        size_t length = strlen(start);
        if (length > typed)
            el_insertstr(line, start + typed);
        else if (completion.count > 1)
            list_words(editor, &completion);
        if (completion.count == 1 && start[length - 1] != '/')
            el_insertstr(line, " ");
        free(start);
    }
    completion_release(&completion);
    free(text);
    return found ? CC_REFRESH : CC_ERROR;
}

static void on_signal(evutil_socket_t number, short what UNUSED, void *context)
{
    struct editor *editor = context;
    el_resize(editor->line);
    /* While we were stopped, the user's shell set the terminal its own way. */
    if (number == SIGCONT && editor->reading) {
        el_set(editor->line, EL_PREP_TERM, 0);
        el_set(editor->line, EL_PREP_TERM, 1);
    }
    editor_hide(editor);
    editor_show(editor);
}

static void open_history(struct editor *editor)
{
    HistEvent event;
    const char *home = getenv("HOME");
    editor->history = history_init();
    history(editor->history, &event, H_SETSIZE, HISTORY_LINES);
    history(editor->history, &event, H_SETUNIQUE, 1);
    if (home && asprintf(&editor->history_path, "%s/" HISTORY_FILE, home) > 0)
        history(editor->history, &event, H_LOAD, editor->history_path);
    else
        editor->history_path = NULL;
    el_set(editor->line, EL_HIST, history, editor->history);
}

struct editor *editor_open(struct event_base *loop, const struct editor_hooks *hooks)
{
    struct editor *editor = alloc_zero(1, sizeof *editor);
    const char *terminal = getenv("TERM");
    editor->hooks = *hooks;
    editor->dumb = !terminal || !*terminal || strcmp(terminal, "dumb") == 0;
    editor->line = el_init("traf", stdin, stdout, stderr);
    el_set(editor->line, EL_CLIENTDATA, editor);
    el_set(editor->line, EL_EDITOR, "emacs");
    el_set(editor->line, EL_PROMPT, prompt);
    el_wset(editor->line, EL_GETCFN, read_character);
    el_wset(editor->line, EL_ADDFN, L"complete", L"Complete a word", complete);
    el_set(editor->line, EL_BIND, "^I", "complete", NULL);
    el_set(editor->line, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(editor->line, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_set(editor->line, EL_BIND, "\\e[1;5C", "em-next-word", NULL); /* Ctrl and the arrows */
    el_set(editor->line, EL_BIND, "\\e[1;5D", "ed-prev-word", NULL);
    open_history(editor);
    el_source(editor->line, NULL);
    editor->resized = evsignal_new(loop, SIGWINCH, on_signal, editor);
    editor->continued = evsignal_new(loop, SIGCONT, on_signal, editor);
    evsignal_add(editor->resized, NULL);
    evsignal_add(editor->continued, NULL);
    return editor;
}

void editor_close(struct editor *editor)
{
    HistEvent event;
    if (!editor)
        return;
    if (editor->history_path)
        history(editor->history, &event, H_SAVE, editor->history_path);
    event_free(editor->resized);
    event_free(editor->continued);
    el_end(editor->line);
    history_end(editor->history);
    free(editor->history_path);
    free(editor->typed);
    free(editor);
}

const char *editor_read(struct editor *editor)
{
    HistEvent event;
    int count;
    editor->reading = true;
    /* Left alone, libedit prompts first, and the terminal would echo a key that came at once. */
    el_set(editor->line, EL_PREP_TERM, 1);
    const char *text = el_gets(editor->line, &count);
    editor->reading = false;
    if (!text || editor->hooks.interrupted(editor->hooks.context))
        return NULL;
    free(editor->typed);
    editor->typed = alloc_text(text);
    editor->typed[strcspn(text, "\n")] = '\0';
    if (text[strspn(text, " \n")])
        history(editor->history, &event, H_ENTER, editor->typed);
    return editor->typed;
}
