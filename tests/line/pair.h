/* Two links joined by simulated wires, on simulated time. */
#ifndef TESTS_LINE_PAIR_H
#define TESTS_LINE_PAIR_H

#include "tests/line/wire.h"
#include "thinwire/link.h"

struct end {
    struct tw_link *link;
    struct tw_status status;
    struct wire wire; /* from this end */
};

struct pair {
    struct end ends[2];
    struct random random;
    int64_t now;
    bool looped; /* each end hears itself */
};

struct pair *pair_create(struct wire_settings line, uint64_t seed);
void pair_destroy(struct pair *pair);

/* Starts an end, or starts it again as after a crash. */
void pair_start(struct pair *pair, size_t side, struct tw_link_settings settings,
                struct tw_link_user *user);

/* Does what is due, and moves the time on to the next thing to do, or to `limit`. */
void pair_step(struct pair *pair, int64_t limit);
void pair_run(struct pair *pair, int64_t span);

/* Runs until the condition holds, and fails the test if that takes longer than `span`. */
#define pair_await(pair, span, condition)                                                          \
    do {                                                                                           \
        int64_t limit = (pair)->now + (span);                                                      \
        while (!(condition) && (pair)->now < limit)                                                \
            pair_step((pair), limit);                                                              \
        assert_true(condition);                                                                    \
    } while (0)

bool pair_both(const struct pair *pair, enum tw_state state);

#endif
