#include "agent/snmp/disman/history.h"

#include <stdlib.h>

#include "agent/snmp/disman/index.h"

/* A test may have this many rows even when the table is full, so that a new one has a history. */
#define ROWS_ASSURED 15

/* The one row of a named job takes the number of its latest period, and so keeps its place. */
void probe_history_key(const void *row, struct tree_key *key)
{
    const struct control_row *owner = ((const struct history_row *)row)->owner;
    index_add_to_key(owner, key);
    tree_key_add_number(key, owner->is_test
                                 ? CONTAINER_OF(row, struct kept_probe, row)->record.number
                                 : (uint32_t)max_of(owner->job->period_number, 1));
}

struct probe_record probe_record_of(const struct packet_outcome *packet)
{
    return (struct probe_record){
        .status = response_status_of(packet),
        .reply_code = packet->icmp_type,
        .response_ms = response_time_of(packet),
        .wall = clock_wall() - (clock_now() - packet->sent_at - packet->delay),
    };
}

uint32_t probe_history_next_number(struct test *test)
{
    test->history_number = test->history_number % UINT32_MAX + 1;
    return test->history_number;
}

void probe_history_trim(struct test *test, uint32_t keep)
{
    for (; test->history_count > keep; test->history_count--) {
        struct kept_probe *oldest = STAILQ_FIRST(&test->history);
        STAILQ_REMOVE_HEAD(&test->history, by_age);
        tree_rows_remove(&test->mib->history, oldest);
        test->mib->kept_probes--;
        free(oldest);
    }
}

void probe_history_add(struct test *test, const struct probe_record *record)
{
    struct mib *mib = test->mib;
    int64_t allowed = min_of(test->control.max_rows, TEST_HISTORY_MAX);
    if (mib->kept_probes >= MIB_HISTORY_MAX)
        allowed = min_of(allowed, max_of(test->history_count, ROWS_ASSURED));
    if (allowed == 0)
        return;
    probe_history_trim(test, (uint32_t)allowed - 1);
    struct kept_probe *kept = alloc_zero(1, sizeof *kept);
    kept->row.owner = &test->row;
    kept->record = *record;
    if (tree_rows_insert(&mib->history, kept)) {
        free(kept);
        return;
    }
    STAILQ_INSERT_TAIL(&test->history, kept, by_age);
    test->history_count++;
    mib->kept_probes++;
    mib->traf->tree->generation++;
}
