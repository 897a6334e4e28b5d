#include "traf/probes/dns/queries.h"

#include <ctype.h>

#include "base/bytes.h"

#define CODE_NAME_SIZE 16

const struct tree_label dns_code_labels[] = {
    {0, "noError"}, {1, "formErr"}, {2, "servFail"}, {3, "nxDomain"},   {4, "notImp"},
    {5, "refused"}, {9, "notAuth"}, {16, "badVers"}, {23, "badCookie"}, {0, NULL},
};

/* Each run counts from a random place, so that a reply to an earlier run seldom fits. */
static uint16_t id_of(const struct run *run, int64_t number)
{
    return (uint16_t)((run->payload.seed >> 32) + (uint64_t)number);
}

void queries_open(struct run *run)
{
    const struct dns_settings *settings = run->own_settings;
    struct dns_query *query = &dns_run_of(run)->query;
    dns_query_make(settings->query, settings->record, query, &(struct error){""});
    run->payload.size_min = run->payload.size_max = query->length;
}

uint32_t queries_write(struct run *run, uint32_t number, uint8_t *out)
{
    const struct dns_query *query = &dns_run_of(run)->query;
    memcpy(out, query->message, query->length);
    store_be(out, 2, id_of(run, number));
    return query->length;
}

/* As dig prints it. */
static const char *code_name(unsigned code, char out[CODE_NAME_SIZE])
{
    const char *label = tree_label_name(dns_code_labels, code);
    snprintf(out, CODE_NAME_SIZE, "code %u", code);
    for (size_t i = 0; label && i <= strlen(label); i++)
        out[i] = (char)toupper(label[i]);
    return out;
}

static bool is_good(const struct dns_settings *settings, const struct dns_reply *reply,
                    struct error *why)
{
    char name[CODE_NAME_SIZE];
    bool enough = *settings->expect ? reply->has_expected : !reply->truncated || reply->records;
    if (reply->code)
        return error_set(why, "%s for %s", code_name(reply->code, name), settings->query);
    if (reply->malformed)
        return error_set(why, "its records are malformed");
    if (!enough && reply->truncated)
        return error_set(why, "it is truncated; use transport tcp");
    return enough || error_set(why, "the expected \"%s\" is not among the records of %s",
                               settings->expect, settings->query);
}

bool queries_count_reply(struct run *run, const uint8_t *message, size_t length, int64_t at)
{
    const struct dns_settings *settings = run->own_settings;
    struct dns_reply reply;
    struct error why;
    if (!dns_reply_read(&dns_run_of(run)->query, settings->expect, message, length, &reply))
        return false;
    int64_t latest = run->counters->sent - 1;
    int64_t packet = latest - (uint16_t)(id_of(run, latest) - reply.id);
    uint32_t number = (uint32_t)packet;
    if (packet < 0)
        return false;
    bool good = is_good(settings, &reply, &why);
    if (good ? run_count_reply(run, number, length, at) != REPLY_RECEIVED
             : !run_count_wrong(run, number, "wrong answer from", why.text))
        return true;
    FOR_RUN_AND_PERIOD (struct dns_counters, counters, run, number) {
        counters->wrong_answers += !good;
        counters->code = reply.code;
        counters->records = reply.records;
        counters->was_answered = true;
    }
    return true;
}
