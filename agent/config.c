#include "agent/config.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "agent/modules.h"
#include "base/crc32.h"
#include "base/log.h"
#include "base/text.h"

#define ERRORS_MAX 20
#define LINES_A_TURN 1000
#define REPEATS_MAX 2000000

/* What the file has said with one directive. */
struct use {
    const struct module *module;
    const struct directive *directive;
    void *part;
    size_t count;
    unsigned first_line;
    uint32_t digest; /* of its lines, in any order */
};

struct config {
    void *parts[AGENT_MODULES_MAX];
    struct use *uses;
    size_t use_count;
    const struct use *including; /* whose file is being read, or NULL */
    bool has_secrets;
    size_t errors;
};

struct config *config_create(void)
{
    struct config *config = alloc_zero(1, sizeof *config);
    for (size_t i = 0; agent_modules[i]; i++) {
        const struct module *module = agent_modules[i];
        config->parts[i] = alloc_zero(module->config_size, 1);
        if (module->config_defaults)
            module->config_defaults(config->parts[i]);
        for (const struct directive *each = module->directives; each && each->keywords; each++) {
            config->uses = alloc_append(config->uses, config->use_count, sizeof *config->uses);
            config->uses[config->use_count++] =
                (struct use){.module = module, .directive = each, .part = config->parts[i]};
        }
    }
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; agent_modules[i]; i++) {
        if (agent_modules[i]->config_release)
            agent_modules[i]->config_release(config->parts[i]);
        explicit_bzero(config->parts[i], agent_modules[i]->config_size);
        free(config->parts[i]);
    }
    free(config->uses);
    free(config);
}

void *config_of(const struct config *config, const struct module *module)
{
    for (size_t i = 0; agent_modules[i]; i++)
        if (agent_modules[i] == module)
            return config->parts[i];
    return NULL;
}

/* How many of the keywords begin the line. `rest` is what is left of them. */
static size_t match(const char *keywords, const struct text_line *line, const char **rest)
{
    size_t matched = 0;
    for (; *keywords && matched < line->count; matched++) {
        const char *word = line->words[matched];
        size_t length = 0;
        while (keywords[length] > ' ' && (word[length] | 0x20) == keywords[length])
            length++;
        if (word[length] || keywords[length] > ' ')
            break;
        keywords += length + (keywords[length] == ' ');
    }
    *rest = keywords;
    return matched;
}

/* Names the first word that no directive has in its place. Later words may be secrets. */
static bool explain_unknown(const struct config *config, const struct text_line *line, size_t known,
                            struct error *error)
{
    struct suggestion suggestion = {.word = known < line->count ? line->words[known] : ""};
    char words[512] = "";
    char choices[512] = "";
    const char *start = "";
    int start_length = 0;
    size_t used = 0;
    bool secret = false;
    for (size_t i = 0; i < config->use_count; i++) {
        const struct directive *directive = config->uses[i].directive;
        const char *rest;
        if (match(directive->keywords, line, &rest) != known)
            continue;
        start = directive->keywords;
        start_length = (int)(rest - start) - 1;
        secret |= known > 1 && (directive->flags & DIRECTIVE_SECRET);
        size_t length = strcspn(rest, " ");
        bool seen = false;
        for (size_t at = 0; at < used; at += strlen(words + at) + 1)
            seen |= strlen(words + at) == length && memcmp(words + at, rest, length) == 0;
        if (seen || used + length + 1 > sizeof words)
            continue;
        suggestion_offer(&suggestion, memcpy(words + used, rest, length));
        size_t end = strlen(choices);
        snprintf(choices + end, sizeof choices - end, "%s%s", end ? ", " : "", words + used);
        used += length + 1;
    }
    if (known == line->count || secret)
        return error_set(error, "\"%.*s\" needs one of: %s", start_length, start, choices);
    if (known == 0)
        error_write(error, "unknown directive \"%s\"", suggestion.word);
    else
        error_write(error, "unknown directive \"%.*s %s\"", start_length, start, suggestion.word);
    struct error cause = *error;
    if (suggestion.best)
        return error_set(error, "%s%s", cause.text, suggestion_text(&suggestion));
    return error_set(error, "%s; the choices are %s", cause.text, choices);
}

static bool apply(struct use *use, const struct text_line *line, size_t keywords,
                  struct error *error)
{
    const struct directive *directive = use->directive;
    struct directive_arguments arguments = {
        .count = line->count - keywords,
        .words = line->words + keywords,
        .rest = keywords < line->count ? line->rest[keywords] : "",
        .line = line,
    };
    if ((directive->flags & DIRECTIVE_SECRET) && line->cut_word)
        return error_set(error, "# starts a comment in the middle of a word; put the word in "
                                "double quotes, or a space before the comment");
    if (arguments.count < directive->min_words || arguments.count > directive->max_words)
        return error_set(error, "too %s words; expected %s %s",
                         arguments.count < directive->min_words ? "few" : "many",
                         directive->keywords, directive->usage);
    if (use->count && !(directive->flags & DIRECTIVE_REPEATS))
        return error_set(error, "already given on line %u", use->first_line);
    if (use->count == REPEATS_MAX)
        return error_set(error, "given more than %d times", REPEATS_MAX);
    if (use->count++ == 0)
        use->first_line = line->number;
    if (directive->flags & DIRECTIVE_RESTART) {
        uint32_t digest = 1;
        for (size_t i = 0; i < arguments.count; i++)
            digest = crc32_add(digest, arguments.words[i], strlen(arguments.words[i]) + 1);
        use->digest += digest;
    }
    return directive->parse(use->part, &arguments, error);
}

static bool read_line(struct config *config, const struct text_line *line, struct error *error)
{
    struct use *found = NULL;
    size_t keywords = 0;
    size_t known = 0;
    for (size_t i = 0; i < config->use_count; i++) {
        const char *rest;
        size_t matched = match(config->uses[i].directive->keywords, line, &rest);
        if (matched > known)
            known = matched;
        if (!*rest && matched > keywords) {
            found = &config->uses[i];
            keywords = matched;
        }
    }
    if (!found)
        return explain_unknown(config, line, known, error);
    config->has_secrets |= (found->directive->flags & DIRECTIVE_SECRET) != 0;
    if (!apply(found, line, keywords, error))
        return error_prefix(error, "%s", found->directive->keywords);
    if (found->directive->flags & DIRECTIVE_INCLUDES)
        config->including = found;
    return true;
}

static enum textfile_result read_next(struct config *config, struct textfile *file,
                                      struct error *error)
{
    const struct use *use = config->including;
    const struct text_line *line;
    enum textfile_result result = use ? use->module->config_read_included(use->part, error)
                                      : textfile_next(file, &line, error);
    if (use && (result == TEXTFILE_END || result == TEXTFILE_FAILED)) {
        config->including = NULL;
        return result == TEXTFILE_END ? TEXTFILE_LINE : TEXTFILE_BAD_LINE;
    }
    if (use || result != TEXTFILE_LINE || read_line(config, line, error))
        return result;
    text_line_blame(line, error);
    return TEXTFILE_BAD_LINE;
}

bool config_read_more(struct config *config, struct textfile *file)
{
    struct error error;
    for (size_t i = 0; i < LINES_A_TURN; i++) {
        enum textfile_result result = read_next(config, file, &error);
        if (result == TEXTFILE_END)
            return false;
        if (result == TEXTFILE_LINE)
            continue;
        log_error("%s", error.text);
        if (++config->errors == ERRORS_MAX || result == TEXTFILE_FAILED)
            return false;
    }
    return true;
}

struct config *config_finish(struct config *config, const struct textfile *file)
{
    bool good = config->errors == 0;
    for (size_t i = 0; good && agent_modules[i]; i++) {
        struct error error;
        good = !agent_modules[i]->config_check ||
               agent_modules[i]->config_check(config->parts[i], &error);
        if (!good)
            log_error("%s", error.text);
    }
    if (!good) {
        config_free(config);
        return NULL;
    }
    if (config->has_secrets)
        textfile_warn_if_public(file);
    return config;
}

struct config *config_read(struct textfile *file)
{
    struct config *config = config_create();
    while (config_read_more(config, file))
        continue;
    return config_finish(config, file);
}

struct textfile *config_open(const char *path)
{
    struct error error;
    struct textfile *file = textfile_open(path, &error);
    if (!file)
        log_error("%s", error.text);
    return file;
}

struct config *config_load(const char *path)
{
    struct textfile *file = config_open(path);
    struct config *config = file ? config_read(file) : NULL;
    textfile_close(file);
    return config;
}

void config_report_restarts(struct config *fresh, const struct config *running)
{
    for (size_t i = 0; i < fresh->use_count; i++) {
        struct use *use = &fresh->uses[i];
        if (use->digest != running->uses[i].digest)
            log_warning("\"%s\" has changed, and needs a restart to take effect",
                        use->directive->keywords);
        use->digest = running->uses[i].digest;
    }
}
