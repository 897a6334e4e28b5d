/* /api/jobs: one page of the jobs that pass a filter, the worst first, each with its trend. */
#include <stdlib.h>
#include <string.h>

#include "agent/archive/row_table.h"
#include "agent/http/page.h"
#include "base/loop.h"
#include "traf/job/labels.h"

#define JOBS_A_SLICE 2048
#define PAGE_JOBS 50
#define TREND_PERIODS 30
#define FILTER_WORDS_MAX 8

enum rank {
    RANK_DOWN,
    RANK_DEGRADED,
    RANK_UNKNOWN,
    RANK_UP,
    RANK_STOPPED,
    RANK_COUNT,
};

static const char *const rank_names[] = {"down", "degraded", "unknown", "up", "stopped"};

struct trend {
    struct overview *overview;
    struct archive_request *request;
    json_t *job;
};

struct overview {
    struct exchange *exchange; /* NULL until the query has been read */
    int64_t offset;
    char filter[TREE_OCTETS_MAX + 1];
    const char *words[FILTER_WORDS_MAX + 1];

    uint32_t last_job;
    struct {
        uint32_t *ids;
        size_t count;
    } ranks[RANK_COUNT];

    json_t *reply; /* NULL until all jobs have been seen */
    struct trend trends[PAGE_JOBS];
    size_t awaited;
};

/* A job that an error has stopped is as bad as one that is down. */
static enum rank rank_of(const struct job *job)
{
    if (job->state != JOB_STARTED)
        return job->awaits_reset ? RANK_DOWN : RANK_STOPPED;
    return job->health == HEALTH_DOWN       ? RANK_DOWN
           : job->health == HEALTH_DEGRADED ? RANK_DEGRADED
           : job->health == HEALTH_UP       ? RANK_UP
                                            : RANK_UNKNOWN;
}

static bool has_label(const char *labels, const char *word)
{
    size_t length = strlen(word);
    for (; *labels; labels = labels_next(labels))
        if (strncasecmp(labels, word, length) == 0 &&
            (word[length - 1] == '=' || !labels[length] || labels[length] == ','))
            return true;
    return false;
}

/* KEY=VALUE is a whole label, and KEY= any value of it. Any other word is a part of any text. */
static bool passes(const struct overview *overview, const struct tree_node *labels_leaf,
                   const struct job *job)
{
    const struct job_settings *settings = &job->settings;
    struct tree_value labels;
    if (!*overview->words || !tree_read(labels_leaf, job, &labels))
        return true;
    for (const char *const *word = overview->words; *word; word++) {
        bool found = strchr(*word, '=') ? has_label(labels.text, *word)
                                        : strcasestr(labels.text, *word) != NULL;
        if (!found && !strcasestr(settings->name, *word) &&
            !strcasestr(settings->run.host, *word) && !strcasestr(settings->comment, *word) &&
            strcasecmp(settings_type(settings)->name, *word) != 0)
            return false;
    }
    return true;
}

/* Returns whether more are left. */
static bool sort_slice(struct overview *overview, const struct site *site)
{
    const struct tree_node *labels = site_node(site, "traf.jobs.job.labels");
    const struct tree_rows *jobs = &site->traf->jobs;
    const struct job *job = tree_rows_after(jobs, &(struct tree_key){1, {overview->last_job}});
    for (size_t seen = 0; job && seen < JOBS_A_SLICE; seen++, job = tree_rows_next(jobs, job)) {
        overview->last_job = job->id;
        if (!passes(overview, labels, job))
            continue;
        enum rank rank = rank_of(job);
        overview->ranks[rank].ids =
            alloc_append(overview->ranks[rank].ids, overview->ranks[rank].count, sizeof job->id);
        overview->ranks[rank].ids[overview->ranks[rank].count++] = job->id;
        overview->exchange->held += sizeof job->id;
    }
    return job;
}

static void on_trend(struct archive_answer *answer, void *context)
{
    struct trend *trend = context;
    json_object_set_new(trend->job, "trend",
                        archive_rows_to_json(answer, NAMES("health", "rttMean", "loss")));
    answer_release(answer);
    trend->request = NULL;
    if (--trend->overview->awaited == 0)
        loop_fire(trend->overview->exchange->turn);
}

static json_t *describe(struct overview *overview, const struct site *site, struct job *job)
{
    json_t *json = site_json(site, "traf.jobs", job,
                             NAMES("id", "name", "host", "protocol", "labels", "comment", "state",
                                   "health", "healthSince", "lastError"));
    struct archive_question question = {ARCHIVE_LAST, path_key_of(job->settings.name, job->id),
                                        .until = INT64_MAX, .limit = TREND_PERIODS};
    struct trend *trend = &overview->trends[overview->awaited++];
    json_object_set_new(json, "rank", json_string(rank_names[rank_of(job)]));
    if (job->latest)
        json_object_set_new(
            json, "latest",
            site_json(site, "traf.latest", job->latest, NAMES("loss", "rttMean", "jitter")));
    *trend = (struct trend){overview, archive_ask(site->archive, &question, on_trend, trend), json};
    return json;
}

static void begin_reply(struct overview *overview, const struct site *site)
{
    const char *wanted = exchange_text(overview->exchange, "rank");
    json_t *counts = json_object();
    json_t *jobs = json_array();
    size_t before = 0;
    for (size_t rank = 0; rank < RANK_COUNT; rank++) {
        size_t count = overview->ranks[rank].count;
        json_object_set_new(counts, rank_names[rank], json_integer((json_int_t)count));
        if (*wanted && strcmp(wanted, rank_names[rank]) != 0)
            continue;
        for (size_t i = (size_t)max_of(overview->offset - (int64_t)before, 0);
             i < count && overview->awaited < PAGE_JOBS; i++) {
            struct job *job = job_find(site->traf, overview->ranks[rank].ids[i]);
            if (job)
                json_array_append_new(jobs, describe(overview, site, job));
        }
        before += count;
    }
    overview->reply = json_pack("{s:o,s:I,s:i,s:o}", "counts", counts, "total", (json_int_t)before,
                                "pageSize", PAGE_JOBS, "rows", jobs);
}

static bool read_query(struct overview *overview, struct exchange *exchange)
{
    const char *filter = exchange_text(exchange, "filter");
    char *rest;
    size_t count = 0;
    bool fits = strlen(filter) < sizeof overview->filter;
    snprintf(overview->filter, sizeof overview->filter, "%s", filter);
    /* A word in double quotes may hold spaces. */
    for (rest = overview->filter; fits && *(rest += strspn(rest, " "));) {
        bool quoted = *rest == '"';
        rest += quoted;
        const char *word = strsep(&rest, quoted ? "\"" : " ");
        fits = count < FILTER_WORDS_MAX;
        if (fits && *word)
            overview->words[count++] = word;
        if (!rest)
            break;
    }
    if (!fits)
        exchange_refuse(exchange, HTTP_BADREQUEST, "A filter has at most 8 words and 255 octets.");
    overview->exchange = exchange;
    return fits && exchange_number(exchange, "offset", 0, JOBS_MAX, &overview->offset);
}

static enum page_progress write_overview(struct exchange *exchange)
{
    struct overview *overview = exchange->state;
    if (!overview->exchange && !read_query(overview, exchange))
        return PAGE_DONE;
    if (!overview->reply && sort_slice(overview, exchange->site))
        return PAGE_MORE;
    if (!overview->reply)
        begin_reply(overview, exchange->site);
    return overview->awaited ? PAGE_WAITING
                             : exchange_put_json(exchange, json_incref(overview->reply));
}

static void release_overview(void *state)
{
    struct overview *overview = state;
    for (size_t i = 0; i < PAGE_JOBS; i++)
        archive_cancel(overview->trends[i].request);
    for (size_t i = 0; i < RANK_COUNT; i++)
        free(overview->ranks[i].ids);
    json_decref(overview->reply);
}

const struct page overview_page = {"/api/jobs", sizeof(struct overview), write_overview,
                                   release_overview};
