#include "tools/hempctl/job_options.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/nsap.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/probe_schema.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/typed_value.h"
#include "tools/hempctl/words.h"

#define OPTIONS_MAX 96
#define SIZE_TEXT_SIZE 64
#define IPV4_DIGITS_MAX 12

bool job_is_setting(const struct tree_node *column)
{
    return (column->flags & (TREE_WRITABLE | TREE_HEMP_WRITABLE | TREE_CREATE_ONLY)) &&
           !tree_is_index(column) && strcmp(column->name, "command") != 0;
}

static bool has_own_option(const struct tree_node *column)
{
    static const char *const given_otherwise[] = {"host", "protocol", "mode", "sizeMin", "sizeMax"};
    for (size_t i = 0; i < COUNT_OF(given_otherwise); i++)
        if (strcmp(column->name, given_otherwise[i]) == 0)
            return false;
    return job_is_setting(column);
}

/* What stands for the value in the help; NULL for a switch. */
static const char *placeholder(const struct tree_node *column, char out[WORDS_SIZE])
{
    const char *first = tree_label_name(column->labels, TREE_TRUE);
    if (first && strcmp(first, "true") == 0)
        return NULL;
    for (const struct tree_label *label = column->labels; label && label->name; label++)
        snprintf(strchr(out, 0), WORDS_SIZE - strlen(out), "%s%s", *out ? "|" : "", label->name);
    if (strlen(out) == WORDS_SIZE - 1) /* too many to list */
        return "WORD";
    return *out ? out : column->type == TREE_TEXT ? "TEXT" : typed_value_placeholder(column);
}

const struct command_option *job_options(void)
{
    static struct command_option options[OPTIONS_MAX + 1];
    static char texts[OPTIONS_MAX][2][WORDS_SIZE];
    size_t count = 0;
    if (options[0].name)
        return options;
    for (const struct probe_schema *probe = probe_schemas + 1; probe->name; probe++)
        options[count++] = (struct command_option){probe->name, NULL, probe->summary, 0};
    options[count++] = (struct command_option){"sink", NULL, "Expect no replies.", 0};
    options[count++] = (struct command_option){
        "size", "N[-N]", "Octets of payload, or a range to draw them from; default 64.", 0};
    for (struct tree_node **column = traf_entry("jobs")->children; *column; column++) {
        if (!has_own_option(*column))
            continue;
        assert(count < OPTIONS_MAX);
        options[count] = (struct command_option){
            words_split_name((*column)->name, '-', texts[count][0]),
            placeholder(*column, texts[count][1]), (*column)->description, 0};
        count++;
    }
    return options;
}

/* `options` has the command's own option first, and room for those of job_options. */
static const struct command_option *with_job_options(struct command_option *options)
{
    const struct command_option *shared = job_options();
    for (size_t i = 0; shared[i].name; i++)
        options[i + 1] = shared[i];
    return options;
}

const struct command_option *job_add_options(void)
{
    static struct command_option options[OPTIONS_MAX + 2] = {
        {"start", NULL, "Start the job too. If it cannot start, it is not added.", 0}};
    return with_job_options(options);
}

const struct command_option *job_set_options(void)
{
    static struct command_option options[OPTIONS_MAX + 2] = {{"host", "HOST", "Where to send.", 0}};
    return with_job_options(options);
}

static bool add_leaf(struct task *task, struct draft *draft, const char *option, const char *name,
                     const char *text)
{
    if (!typed_value_check(task, option, tree_child_named(traf_entry("jobs"), name), text,
                           tree_parse))
        return false;
    draft_leaf(draft, name, text);
    return true;
}

bool job_options_add(struct task *task, struct draft *draft, const char *column, const char *text)
{
    char option[2 + WORDS_SIZE] = "--";
    words_split_name(column, '-', option + 2);
    return add_leaf(task, draft, strcmp(column, "host") == 0 ? "HOST" : option, column, text);
}

/* Each protocol but the default has a switch with its name. */
static bool add_protocol(struct task *task, struct draft *draft)
{
    const char *chosen = NULL;
    for (const struct probe_schema *probe = probe_schemas + 1; probe->name; probe++) {
        if (!call_option(task->call, probe->name))
            continue;
        if (chosen)
            return task_fail(task, HEMP_INVALID, "give --%s or --%s, not both", chosen,
                             probe->name);
        chosen = probe->name;
        draft_leaf(draft, "protocol", chosen);
    }
    if (call_option(task->call, "sink"))
        draft_leaf(draft, "mode", "sink");
    return true;
}

static bool add_size(struct task *task, struct draft *draft)
{
    const char *size = call_option(task->call, "size");
    if (!size)
        return true;
    char least[SIZE_TEXT_SIZE];
    const char *dash = *size ? strchr(size + 1, '-') : NULL;
    snprintf(least, sizeof least, "%.*s", dash ? (int)(dash - size) : SIZE_TEXT_SIZE - 1, size);
    return add_leaf(task, draft, "--size", "sizeMin", least) &&
           add_leaf(task, draft, "--size", "sizeMax", dash ? dash + 1 : size);
}

static bool add_settings(struct task *task, struct draft *draft)
{
    for (struct tree_node **column = traf_entry("jobs")->children; *column; column++) {
        const char *text = call_option(task->call, words_split_name((*column)->name, '-', WORDS));
        if (text && has_own_option(*column) &&
            !job_options_add(task, draft, (*column)->name,
                             placeholder(*column, WORDS) ? text : "true"))
            return false;
    }
    return true;
}

/* No host name ends in a number, and no IPv4 address has so many digits. */
static bool can_only_be_an_nsap(const char *host)
{
    struct nsap nsap;
    struct error error;
    const char *dot = strrchr(host, '.');
    return dot && dot[1] && strspn(dot + 1, "0123456789") == strlen(dot + 1) &&
           nsap_parse(host, &nsap, &error) && 2 * (size_t)nsap.length > IPV4_DIGITS_MAX;
}

/* A protocol that does not run over IP, unless the call has chosen such a one. */
static const char *protocol_for_an_nsap(const struct call *call)
{
    const char *name = NULL;
    for (const struct probe_schema *probe = probe_schemas; probe->name; probe++) {
        if (!probe->over_ip && call_option(call, probe->name))
            return NULL;
        if (!probe->over_ip && !name)
            name = probe->name;
    }
    return name;
}

static bool add_host(struct task *task, struct draft *draft, const char *host)
{
    const char *protocol = protocol_for_an_nsap(task->call);
    if (protocol && can_only_be_an_nsap(host))
        return task_fail(task, HEMP_INVALID, "%s is an NSAP; add --%s to send to it", host,
                         protocol);
    return job_options_add(task, draft, "host", host);
}

bool job_options_host(struct task *task, const char **host, const char **family)
{
    const struct call *call = task->call;
    *host = NULL;
    *family = call_option(call, "family");
    for (size_t i = 0; i < call->word_count; i++) {
        const char *word = call->words[i];
        if (strcmp(word, "-4") == 0 || strcmp(word, "-6") == 0)
            *family = word[1] == '4' ? "ipv4" : "ipv6";
        else if (*host)
            return task_fail(task, HEMP_INVALID, "%s takes one host", call->command->name);
        else
            *host = word;
    }
    return *host || task_fail(task, HEMP_INVALID, "%s needs a host", call->command->name);
}

char *job_options_leaves(struct task *task, const char *host)
{
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    bool good = (!host || add_host(task, &draft, host)) && add_protocol(task, &draft) &&
                add_size(task, &draft) && add_settings(task, &draft);
    if (call_option(task->call, "start"))
        draft_leaf(&draft, "command", "start");
    char *leaves = draft_end(&draft);
    if (good)
        return leaves;
    free(leaves);
    return NULL;
}
