#include "tests/line/pair.h"

#include <stdlib.h>
#include <sys/param.h>

struct pair *pair_create(struct wire_settings line, uint64_t seed)
{
    struct pair *pair = alloc_zero(1, sizeof *pair);
    pair->random.state = seed;
    pair->now = SECOND;
    for (size_t i = 0; i < 2; i++) {
        pair->ends[i].wire.settings = line;
        pair->ends[i].wire.random.state = random_next(&pair->random);
    }
    return pair;
}

void pair_destroy(struct pair *pair)
{
    tw_link_destroy(pair->ends[0].link);
    tw_link_destroy(pair->ends[1].link);
    free(pair);
}

void pair_start(struct pair *pair, size_t side, struct tw_link_settings settings,
                struct tw_link_user *user)
{
    struct end *end = &pair->ends[side];
    tw_link_destroy(end->link);
    end->status = (struct tw_status){0};
    end->link = tw_link_create(&settings, user, &end->status, random_next(&pair->random));
}

void pair_step(struct pair *pair, int64_t limit)
{
    for (size_t i = 0; i < 2; i++) {
        struct end *end = &pair->ends[i];
        uint8_t octets[TW_OUTPUT_MAX];
        if (end->link) {
            wire_send(&end->wire, octets, tw_link_output(end->link, octets, pair->now), pair->now);
            limit = MIN(limit, tw_link_deadline(end->link));
        }
        limit = MIN(limit, wire_deadline(&end->wire));
    }
    pair->now = MAX(pair->now, limit);
    for (size_t i = 0; i < 2; i++) {
        uint8_t octets[1024];
        struct wire *wire = &pair->ends[pair->looped ? i : !i].wire;
        size_t length = wire_receive(wire, octets, sizeof octets, pair->now);
        if (length && pair->ends[i].link)
            tw_link_input(pair->ends[i].link, octets, length, pair->now);
    }
}

void pair_run(struct pair *pair, int64_t span)
{
    for (int64_t limit = pair->now + span; pair->now < limit;)
        pair_step(pair, limit);
}

bool pair_both(const struct pair *pair, enum tw_state state)
{
    return pair->ends[0].status.state == state && pair->ends[1].status.state == state;
}
