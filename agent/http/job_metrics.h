/* The jobs' series. The format wants all the lines of a family together, so each job is first read
 * once into a packed copy. That also makes each job's series agree with each other. */
#ifndef AGENT_HTTP_JOB_METRICS_H
#define AGENT_HTTP_JOB_METRICS_H

#include "agent/http/exposition.h"
#include "agent/http/page.h"

struct job_metrics;

struct job_metrics *job_metrics_create(const struct site *site);

/* Each does a slice of its work, and returns whether more is left. Read all before writing. */
bool job_metrics_read(struct job_metrics *metrics);
bool job_metrics_write(struct job_metrics *metrics, struct lines *lines);

/* In octets. */
size_t job_metrics_size(const struct job_metrics *metrics);

/* Takes NULL. */
void job_metrics_free(struct job_metrics *metrics);

#endif
