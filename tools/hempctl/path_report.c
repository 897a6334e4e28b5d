#include "tools/hempctl/path_report.h"

#include <inttypes.h>

#include "tools/hempctl/job_names.h"
#include "tools/hempctl/listing.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

#define MATCH_SIZE sizeof "job(4294967295)"
#define SPARE(rank) (TABLE_RIGHT | (rank) * TABLE_SPARE)

struct path_tables path_tables_of(const struct hemp_item *job)
{
    bool is_trace = traf_reads(job, "protocol", "trace");
    bool is_evidence = traf_reads(job, "traceOnDown", "true");
    return (struct path_tables){(uint32_t)traf_number(job, "id"), is_trace || is_evidence,
                                traf_number(job, "flows") > 1, is_evidence};
}

static const char *format_address(struct listing_cell *cell)
{
    const char *address = hemp_item_text(cell->leaf, NULL);
    return address ? address : "???";
}

static const char *format_flows(struct listing_cell *cell)
{
    return ((const struct path_tables *)cell->context)->flows ? hemp_item_text(cell->leaf, NULL)
                                                              : NULL;
}

static const char *format_note(struct listing_cell *cell)
{
    const char *labels = hemp_item_text(cell->row, "mplsLabels");
    const char *answer = hemp_item_text(cell->row, "answer");
    bool usual = !answer || traf_reads(cell->row, "answer", "transit") ||
                 traf_reads(cell->row, "answer", "arrived") ||
                 traf_reads(cell->row, "answer", "silent");
    snprintf(cell->text, sizeof cell->text, "%s%s%s%s",
             usual ? "" : words_split_name(answer, ' ', WORDS), labels && !usual ? ", " : "",
             labels ? "MPLS " : "", labels ? labels : "");
    return *cell->text ? cell->text : NULL;
}

static const char *match_job(uint32_t id, char out[MATCH_SIZE])
{
    snprintf(out, MATCH_SIZE, "job(%" PRIu32 ")", id);
    return out;
}

bool path_report_hops(struct task *task, const struct path_tables *tables, const char *json_key)
{
    static const struct listing_column columns[] = {
        {"HOP", "ttl", TABLE_RIGHT, NULL, NULL},
        {"ADDRESS", "address", 0, format_address, NULL},
        {"LOSS", "loss", TABLE_RIGHT, listing_quantity, NULL},
        {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
        {"HEARD", "received", TABLE_RIGHT, NULL, NULL},
        {"LAST ms", "rttLast", SPARE(2), listing_milliseconds, NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT, listing_milliseconds, NULL},
        {"MIN ms", "rttMin", SPARE(1), listing_milliseconds, NULL},
        {"MAX ms", "rttMax", SPARE(3), listing_milliseconds, NULL},
        {"FLOWS", "flows", TABLE_OPTIONAL | TABLE_NOTE, format_flows, NULL},
        {"NOTE", "answer mplsLabels", TABLE_OPTIONAL | TABLE_NOTE, format_note, NULL},
        {0},
    };
    char match[MATCH_SIZE];
    return listing_print(task, &(struct listing){"traf.hops", columns, "No hop is known.",
                                                 .matches = {match_job(tables->id, match)},
                                                 .json_key = json_key, .context = (void *)tables});
}

static bool print_flows(struct task *task, uint32_t id)
{
    static const struct listing_column columns[] = {
        {"FLOW", "number", TABLE_RIGHT, NULL, NULL},
        {"SOURCE PORT", "sourcePort", TABLE_RIGHT, NULL, NULL},
        {"SENT", "sent", TABLE_RIGHT, NULL, NULL},
        {"UNSENT", "unsent", TABLE_RIGHT | TABLE_OPTIONAL, listing_nonzero, NULL},
        {"LOST", "lost", TABLE_RIGHT | TABLE_OPTIONAL, NULL, NULL},
        {"LOSS", "loss", TABLE_RIGHT | TABLE_OPTIONAL, listing_quantity, NULL},
        {"MEAN ms", "rttMean", TABLE_RIGHT | TABLE_OPTIONAL, listing_milliseconds, NULL},
        {0},
    };
    char match[MATCH_SIZE];
    return listing_print(task, &(struct listing){"traf.flows", columns,
                                                 "The job has no period with several flows.",
                                                 .matches = {match_job(id, match)}});
}

static bool print_evidence(struct task *task, const struct path_tables *tables)
{
    const struct hemp_item *reply =
        task_ask(task, "traf BEGIN hops BEGIN hop{job(%" PRIu32 ")} hop{time} GET-MATCH END END",
                 tables->id);
    double time;
    if (!reply || !traf_time(hemp_item_find(reply, "traf.hops.hop"), "time", &time))
        return reply;
    fprintf(task->out, "\n  the path when it last went down, at %s\n",
            words_time((int64_t)time, "%F %T", WORDS));
    return path_report_hops(task, tables, NULL);
}

bool path_report(struct task *task, const struct path_tables *tables)
{
    if (tables->flows && (putc('\n', task->out), !print_flows(task, tables->id)))
        return false;
    if (tables->is_evidence)
        return print_evidence(task, tables);
    return !tables->hops || (putc('\n', task->out), path_report_hops(task, tables, NULL));
}

static bool read_tables(struct task *task, struct path_tables *tables)
{
    uint32_t id;
    const struct hemp_item *job =
        job_given(task, &id) ? traf_read(task, &traf_jobs, id, "id protocol flows traceOnDown")
                             : NULL;
    if (job)
        *tables = path_tables_of(job);
    return job;
}

static bool run_hops(struct task *task)
{
    struct path_tables tables;
    return read_tables(task, &tables) && path_report_hops(task, &tables, NULL);
}

static bool run_flows(struct task *task)
{
    struct path_tables tables;
    return read_tables(task, &tables) && print_flows(task, tables.id);
}

const struct command path_commands[] = {
    {"job hops", "ID", 1, 1, run_hops, "List the hops that a job has traced",
     "They are those of a --trace job's latest run, or of the trace that a job with\n"
     "--trace-on-down made when it last went down.\n",
     NULL, 0},
    {"job flows", "ID", 1, 1, run_flows, "List each flow's loss in a job's latest period", NULL,
     NULL, 0},
    {0},
};
