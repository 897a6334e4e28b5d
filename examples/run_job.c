/* Has the local agent send 20 packets to an echo service, and prints loss and delay.
 *
 *     cc run_job.c -o run_job $(pkg-config --cflags --libs hemp)
 *     ./run_job 127.0.0.1 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <hemp.h>

#define LOOK_EVERY_MS 100

static struct hemp_client *client;

/* Runs operations inside the job table, and returns the first row of the reply. */
static const struct hemp_item *in_jobs(const char *format, const char *value)
{
    char operations[1200];
    char query[1300];
    struct hemp_error error;
    snprintf(operations, sizeof operations, format, value);
    snprintf(query, sizeof query, "traf BEGIN jobs BEGIN %s END END", operations);
    const struct hemp_item *reply = hemp_client_query(client, query, &error);
    if (!reply) {
        fprintf(stderr, "run_job: %s\n", error.text);
        exit(error.failure);
    }
    return hemp_item_find(reply, "traf.jobs.job");
}

/* A leaf as text. What was not measured has no value. */
static const char *text(const struct hemp_item *job, const char *name)
{
    const char *value = hemp_item_text(job, name);
    return value ? value : "none";
}

int main(int argc, char **argv)
{
    struct hemp_error error;
    if (argc != 2 || !(client = hemp_client_new(HEMP_LOCAL, NULL, NULL, &error))) {
        fprintf(stderr, "run_job: %s\n", argc != 2 ? "name one host" : error.text);
        return HEMP_INVALID;
    }

    char id[24];
    char *host = hemp_quote(argv[1]);
    const struct hemp_item *job = in_jobs("job{host(%s) count(20) rate(100)} CREATE", host);
    snprintf(id, sizeof id, "%s", text(job, "id"));
    free(host);

    in_jobs("job{id(%s)} job{command(start)} SET-MATCH", id);
    do {
        poll(NULL, 0, LOOK_EVERY_MS);
        job = in_jobs("job{id(%s)} job{state sent lost rttMean} GET-MATCH", id);
    } while (strcmp(text(job, "state"), "started") == 0);
    printf("%s: %s sent, %s lost, mean round trip %s microseconds\n", text(job, "state"),
           text(job, "sent"), text(job, "lost"), text(job, "rttMean"));

    in_jobs("job{id(%s)} DELETE", id);
    hemp_client_free(client);
    return 0;
}
