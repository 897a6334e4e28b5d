#include "agent/http/job_metrics.h"

#include <stdlib.h>

#include "agent/http/job_families.h"
#include "base/text.h"
#include "traf/job/delay_buckets.h"
#include "traf/job/labels.h"
#include "traf/stats/packed.h"

#define JOBS_A_SLICE 256
#define OCTETS_A_SLICE 131072
#define OWN_PREFIX "hempd_" /* of the labels that the families add */
#define LIMIT_LABEL_SIZE 32

/* One family's copy: a packed number for each job, and for some forms more after it. */
struct column {
    const struct job_family *family;
    const struct tree_node *leaf;
    struct scale scale;
    struct lines values;
    bool has_any;
};

struct job_metrics {
    const struct tree_node *table, *rtt_sum, *labels_leaf;
    uint32_t last_job;
    struct lines labels; /* each job's, and a NUL */
    char limit_labels[DELAY_BUCKETS][LIMIT_LABEL_SIZE];

    /* How far the writing has got. */
    size_t family, labels_at, values_at;
    struct column columns[];
};

struct job_metrics *job_metrics_create(const struct site *site)
{
    struct job_metrics *metrics =
        alloc_zero(1, sizeof *metrics + job_family_count * sizeof *metrics->columns);
    const struct tree_node *latest = tree_entry(site_node(site, "traf.latest"));
    metrics->table = site_node(site, "traf.jobs");
    const struct tree_node *entry = tree_entry(metrics->table);
    metrics->rtt_sum = tree_child_named(entry, "totalRttSum");
    metrics->labels_leaf = tree_child(entry, COLUMN_LABELS);
    for (size_t i = 0; i < job_family_count; i++) {
        const struct job_family *family = &job_families[i];
        const struct tree_node *leaf =
            tree_child_named(family->form == FORM_LATEST ? latest : entry, family->column);
        metrics->columns[i] = (struct column){family, leaf, .scale = scale_of(leaf->units)};
    }
    for (size_t i = 0; i < DELAY_BUCKETS; i++)
        snprintf(metrics->limit_labels[i], LIMIT_LABEL_SIZE, "le=\"%g\",",
                 (double)delay_bucket_limits[i] / SECOND);
    return metrics;
}

void job_metrics_free(struct job_metrics *metrics)
{
    if (!metrics)
        return;
    for (size_t i = 0; i < job_family_count; i++)
        free(metrics->columns[i].values.data);
    free(metrics->labels.data);
    free(metrics);
}

size_t job_metrics_size(const struct job_metrics *metrics)
{
    size_t size = metrics->labels.size;
    for (size_t i = 0; i < job_family_count; i++)
        size += metrics->columns[i].values.size;
    return size;
}

static void pack(struct lines *values, const void *numbers, size_t size)
{
    uint8_t *start = (uint8_t *)lines_reserve(values, PACKED_MAX(size));
    values->length += (size_t)(packed_write(start, numbers, size) - start);
}

static void add_label(struct lines *lines, const char *key, const char *value)
{
    expose_label(lines, key, strlen(key), value, strlen(value));
}

static void read_labels(struct job_metrics *metrics, const struct job *job)
{
    const struct job_settings *settings = &job->settings;
    struct lines *lines = &metrics->labels;
    struct tree_value labels;
    char id[sizeof "4294967295"];
    if (*settings->name) {
        add_label(lines, "name", settings->name);
    } else {
        snprintf(id, sizeof id, "%u", job->id);
        add_label(lines, "id", id);
    }
    add_label(lines, "host", settings->run.host);
    add_label(lines, "protocol", settings_type(settings)->name);
    /* The labels of a job that is out of service have not been checked. */
    if (!settings->suspended && tree_read(metrics->labels_leaf, job, &labels)) {
        for (const char *pair = labels.text; *pair; pair = labels_next(pair)) {
            size_t key = strcspn(pair, "=");
            if (pair[key] && strncmp(pair, OWN_PREFIX, strlen(OWN_PREFIX)) != 0)
                expose_label(lines, pair, key, pair + key + 1, strcspn(pair + key + 1, ","));
        }
    }
    lines_add(lines, "", 1);
}

/* The family's label is named as it is, less any _info. */
static void read_info(struct column *column, const struct tree_value *value)
{
    char key[TREE_OCTETS_MAX];
    char *suffix = strstr(text_copy(key, sizeof key, column->family->name), "_info");
    if (suffix)
        *suffix = '\0';
    expose_leaf_label(&column->values, key, column->leaf, value);
    lines_add(&column->values, "", 1);
}

static void read_histogram(const struct job_metrics *metrics, struct column *column,
                           const struct job *job, int64_t count)
{
    struct delay_buckets buckets = delay_buckets_of(job);
    struct tree_value sum = {0};
    tree_read(metrics->rtt_sum, job, &sum);
    /* A worker adds to the buckets before it publishes the count. */
    for (size_t i = 0; i < DELAY_BUCKETS; i++)
        buckets.counts[i] = min_of(buckets.counts[i], count);
    pack(&column->values, &buckets, sizeof buckets);
    pack(&column->values, &sum.number, sizeof sum.number);
}

static void read_value(const struct job_metrics *metrics, struct column *column,
                       const struct job *job)
{
    enum family_form form = column->family->form;
    const void *row = form == FORM_LATEST ? (const void *)job->latest : job;
    struct tree_value value;
    int64_t number = NOT_MEASURED;
    if (row && tree_read(column->leaf, row, &value))
        number = form == FORM_INFO ? 1 : value.number;
    if (form == FORM_UP)
        number = number == HEALTH_UNKNOWN ? NOT_MEASURED : number != HEALTH_DOWN;
    pack(&column->values, &number, sizeof number);
    if (number < 0)
        return;
    column->has_any = true;
    if (form == FORM_INFO)
        read_info(column, &value);
    else if (form == FORM_HISTOGRAM)
        read_histogram(metrics, column, job, number);
}

bool job_metrics_read(struct job_metrics *metrics)
{
    struct tree_rows *jobs = tree_table_rows(metrics->table);
    struct job *job = tree_rows_after(jobs, &(struct tree_key){1, {metrics->last_job}});
    for (size_t done = 0; job && done < JOBS_A_SLICE; done++, job = tree_rows_next(jobs, job)) {
        read_labels(metrics, tree_table_visit(metrics->table, job));
        for (size_t i = 0; i < job_family_count; i++)
            read_value(metrics, &metrics->columns[i], job);
        metrics->last_job = job->id;
    }
    return job;
}

static void unpack(struct job_metrics *metrics, void *numbers, size_t size)
{
    const uint8_t *values = (const uint8_t *)metrics->columns[metrics->family].values.data;
    metrics->values_at = (size_t)(packed_read(values + metrics->values_at, numbers, size) - values);
}

static void begin_line(struct lines *lines, const struct column *column, const char *suffix,
                       const char *labels)
{
    lines_add_text(lines, column->family->name);
    expose_series(lines, suffix, labels);
}

static void write_histogram(struct job_metrics *metrics, const struct column *column,
                            struct lines *lines, const char *labels, int64_t count)
{
    struct delay_buckets buckets;
    int64_t sum;
    unpack(metrics, &buckets, sizeof buckets);
    unpack(metrics, &sum, sizeof sum);
    for (size_t i = 0; i <= DELAY_BUCKETS; i++) {
        begin_line(lines, column, "_bucket", labels);
        lines_add_text(lines, i < DELAY_BUCKETS ? metrics->limit_labels[i] : "le=\"+Inf\",");
        expose_value(lines, i < DELAY_BUCKETS ? buckets.counts[i] : count, UNSCALED);
    }
    begin_line(lines, column, "_sum", labels);
    expose_value(lines, sum, scale_of(metrics->rtt_sum->units));
    begin_line(lines, column, "_count", labels);
    expose_value(lines, count, UNSCALED);
}

static void write_job(struct job_metrics *metrics, const struct column *column, struct lines *lines,
                      const char *labels)
{
    const struct job_family *family = column->family;
    int64_t number;
    unpack(metrics, &number, sizeof number);
    if (number < 0)
        return;
    if (family->form == FORM_HISTOGRAM) {
        write_histogram(metrics, column, lines, labels, number);
    } else if (family->form == FORM_STATES) {
        expose_states(lines, family->name, labels, column->leaf->labels, number);
    } else {
        expose_series(lines, family->name, labels);
        if (family->form == FORM_INFO) {
            const char *label = column->values.data + metrics->values_at;
            lines_add_text(lines, label);
            metrics->values_at += strlen(label) + 1;
        }
        expose_value(lines, number, column->scale);
    }
}

bool job_metrics_write(struct job_metrics *metrics, struct lines *lines)
{
    size_t jobs = 0; /* each counts as an octet, since it may have no line */
    for (; metrics->family < job_family_count; metrics->family++) {
        const struct column *column = &metrics->columns[metrics->family];
        const struct job_family *family = column->family;
        if (column->has_any && metrics->labels_at == 0)
            expose_heading(lines, family->name, family->form == FORM_HISTOGRAM ? "histogram" : NULL,
                           family->help);
        while (column->has_any && metrics->labels_at < metrics->labels.length) {
            const char *labels = metrics->labels.data + metrics->labels_at;
            metrics->labels_at += strlen(labels) + 1;
            write_job(metrics, column, lines, labels);
            if (lines->length + ++jobs >= OCTETS_A_SLICE)
                return true;
        }
        metrics->labels_at = metrics->values_at = 0;
    }
    return false;
}
