#include "traf/job/module.h"

#include <stdlib.h>

#include "base/quantity.h"
#include "traf/job/alarm_persist.h"
#include "traf/job/down_trace.h"
#include "traf/job/events.h"
#include "traf/job/flows_table.h"
#include "traf/job/history.h"
#include "traf/job/hops.h"
#include "traf/job/host_list.h"
#include "traf/job/job.h"
#include "traf/job/job_config.h"
#include "traf/job/job_persist.h"
#include "traf/job/job_restore.h"
#include "traf/job/names.h"
#include "traf/job/objects.h"
#include "traf/job/runner.h"
#include "traf/job/session.h"

#define DEFAULT_MAX_RATE 100000
#define BIT_RATE_CAP_MIN 1000
#define BIT_RATE_CAP_MAX INT64_C(400000000000)

struct traf_config {
    struct engine_limits limits;
    int64_t history_max;
    struct declarations jobs;
    struct host_list *list; /* while its rows are being read */
    struct config_progress progress;
};

static bool parse_target(void *config, const struct directive_arguments *arguments,
                         struct error *error)
{
    return prefix_list_add(&((struct traf_config *)config)->limits.targets, arguments->words[0],
                           error);
}

static bool parse_max_rate(void *config, const struct directive_arguments *arguments,
                           struct error *error)
{
    return quantity_count(arguments->words[0], 0, RUN_RATE_MAX,
                          &((struct traf_config *)config)->limits.max_rate, error);
}

static bool parse_max_bit_rate(void *config, const struct directive_arguments *arguments,
                               struct error *error)
{
    int64_t *cap = &((struct traf_config *)config)->limits.max_bit_rate;
    return quantity_bit_rate(arguments->words[0], 0, BIT_RATE_CAP_MAX, cap, error) &&
           (*cap == 0 || *cap >= BIT_RATE_CAP_MIN ||
            error_set(error, "the least is %d bits a second; 0 lifts the cap", BIT_RATE_CAP_MIN));
}

static bool parse_job(void *config, const struct directive_arguments *arguments,
                      struct error *error)
{
    struct traf_config *own = config;
    return declarations_parse(&own->jobs, arguments, &own->limits.targets, error);
}

static bool parse_list(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return (((struct traf_config *)config)->list = host_list_open(arguments, false, error));
}

static bool parse_mesh(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return (((struct traf_config *)config)->list = host_list_open(arguments, true, error));
}

static enum textfile_result read_list(void *argument, struct error *error)
{
    struct traf_config *config = argument;
    enum textfile_result result =
        host_list_next(config->list, &config->jobs, &config->limits.targets, error);
    if (result == TEXTFILE_END || result == TEXTFILE_FAILED) {
        host_list_close(config->list);
        config->list = NULL;
    }
    return result;
}

static bool parse_max_history(void *config, const struct directive_arguments *arguments,
                              struct error *error)
{
    return quantity_count(arguments->words[0], 1, HISTORY_ROWS_MAX,
                          &((struct traf_config *)config)->history_max, error);
}

static bool parse_ca(void *config, const struct directive_arguments *arguments, struct error *error)
{
    return authorities_read(&((struct traf_config *)config)->limits.authorities,
                            arguments->words[0], error);
}

static bool parse_key(void *config, const struct directive_arguments *arguments,
                      struct error *error)
{
    return key_list_add(&((struct traf_config *)config)->limits.keys, arguments->words, error);
}

static void set_defaults(void *config)
{
    ((struct traf_config *)config)->limits.max_rate = DEFAULT_MAX_RATE;
}

static bool check_config(void *argument, struct error *error)
{
    const struct traf_config *config = argument;
    return declarations_check(&config->jobs, &config->limits, error);
}

static void release_config(void *argument)
{
    struct traf_config *config = argument;
    free(config->limits.targets.items);
    authorities_free(config->limits.authorities);
    key_list_release(&config->limits.keys);
    declarations_release(&config->jobs);
    host_list_close(config->list);
}

static void session_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct session *)row)->id);
}

static void job_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct job *)row)->id);
}

static void *open_traf(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct traf *traf = alloc_zero(1, sizeof *traf);
    *traf = (struct traf){
        .loop = host->loop,
        .tree = host->tree,
        .resolver = host->resolver,
        .config = config,
        .engine = engine_create(),
        .timers = wheel_create(host->loop, &(struct wheel_owner){.fire = runner_fire}),
        .job_stopped = job_stopped,
        .sessions = TREE_ROWS(struct session, link, session_key),
        .jobs = TREE_ROWS(struct job, link, job_key),
        .names = names_rows(),
        .history = history_rows(),
        .latest = latest_rows(),
        .flows = flows_rows(),
        .traces = hops_traces(),
        .hops = hops_rows(),
        .next_job_id = 1,
    };
    down_traces_open(traf);
    session_add(traf, SESSION_PERMANENT, "agent")->state = SESSION_STARTED;
    return traf;
}

static void reload_traf(void *instance, void *config)
{
    struct traf *traf = instance;
    traf->config = config;
    engine_configure(traf->engine, &traf->config->limits);
    traf->history_max = traf->config->history_max;
}

static bool reload_more(void *instance)
{
    struct traf *traf = instance;
    return job_config_apply(traf, &traf->config->jobs, &traf->config->progress);
}

static bool start_traf(void *instance, struct error *error)
{
    struct traf *traf = instance;
    if (!engine_start_workers(traf->engine, traf->loop, error))
        return false;
    persist_open(traf);
    if (!restore_jobs(traf, error))
        return false;
    reload_traf(traf, traf->config);
    while (reload_more(traf))
        continue;
    persist_reserve_ids(traf);
    return alarm_persist_restore(traf, error);
}

static void stop_traf(void *instance)
{
    struct traf *traf = instance;
    persist_close(traf);
    for (struct job *job = tree_rows_first(&traf->jobs); job;
         job = tree_rows_next(&traf->jobs, job))
        runner_prepare_stop(job);
    for (struct job *job = tree_rows_first(&traf->jobs); job;
         job = tree_rows_next(&traf->jobs, job))
        runner_stop(job);
    engine_destroy(traf->engine);
}

static void close_traf(void *instance)
{
    struct traf *traf = instance;
    for (struct session *session; (session = tree_rows_first(&traf->sessions));)
        session_free(session);
    wheel_destroy(traf->timers);
    event_free(traf->down_traces.launcher);
    free(traf);
}

static const struct directive directives[] = {
    {"traf target", "PREFIX", 1, 1, parse_target, DIRECTIVE_REPEATS},
    {"traf max-rate", "N", 1, 1, parse_max_rate, 0},
    {"traf max-bit-rate", "N", 1, 1, parse_max_bit_rate, 0},
    {"traf max-history", "N", 1, 1, parse_max_history, 0},
    {"traf ca", "FILE", 1, 1, parse_ca, DIRECTIVE_REPEATS},
    {"traf key", "NAME [hex] SECRET", 2, 3, parse_key, DIRECTIVE_REPEATS | DIRECTIVE_SECRET},
    {"traf job", "NAME HOST [SETTING VALUE]...", 2, TEXTFILE_WORDS_MAX, parse_job,
     DIRECTIVE_REPEATS},
    {"traf list", "FILE [SETTING VALUE]...", 1, TEXTFILE_WORDS_MAX, parse_list,
     DIRECTIVE_REPEATS | DIRECTIVE_INCLUDES},
    {"traf mesh", "FILE [SETTING VALUE]...", 1, TEXTFILE_WORDS_MAX, parse_mesh,
     DIRECTIVE_REPEATS | DIRECTIVE_INCLUDES},
    {0},
};

const struct module traf_module = {
    .name = "traf",
    .directives = directives,
    .objects = (struct tree_node *const[]){&traf_node, NULL},
    .events = traf_events,
    .declare = objects_declare,
    .config_size = sizeof(struct traf_config),
    .config_defaults = set_defaults,
    .config_release = release_config,
    .config_read_included = read_list,
    .config_check = check_config,
    .open = open_traf,
    .start = start_traf,
    .reload = reload_traf,
    .reload_more = reload_more,
    .stop = stop_traf,
    .close = close_traf,
};
