#include "hemp/auth/replay.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/log.h"
#include "base/text.h"
#include "base/throttle.h"
#include "hemp/codec/limits.h"
#include "tree/rows.h"
#include "tree/store.h"

#define SECTION "replay"
#define SHORT_HOLD_MS 20 /* about the time of an fsync */
#define WIDE_SPAN_MS 1000
#define CEILING_STEP_MS 60000
#define READ_PATIENCE_MS 50
#define RETRY_MS 5000 /* after the store failed */

struct span {
    int64_t from, to; /* both included */
};

struct spans {
    struct span *items;
    size_t count;
};

struct seen {
    struct tree_link link;
    int64_t time;
    uint8_t salt[SEAL_SALT_SIZE];
};

/* The replay history of one key. It stays when a reload removes the key, which may come back. */
struct key_history {
    struct key_history *next;
    char name[SEAL_NAME_MAX + 1];
    struct tree_rows seen;
    /* Timestamps at or below this are refused. */
    int64_t floor;
    struct spans inherited; /* refused, since an earlier process may have run them */
    struct spans early;     /* future timestamps that are saved, and so may run at once */
    int64_t ceiling;        /* a saved upper bound on the clock, renewed when reached */
    uint64_t last_save;     /* the number of the write that holds those two */
    struct throttle narrow; /* rate limit on saving spans of one millisecond */
};

struct replay {
    struct tree *tree;
    int64_t started;
    bool first_start;
    /* Writes are numbered from 1, and end in that order. */
    uint64_t saves_begun, saves_ended, last_failed_save;
    int64_t last_save_at;
    struct key_history *histories;
};

static void key_of_seen(const void *row, struct tree_key *key)
{
    const struct seen *seen = row;
    tree_key_add_number(key, (uint32_t)(seen->time >> 32));
    tree_key_add_number(key, (uint32_t)seen->time);
    for (size_t i = 0; i < SEAL_SALT_SIZE; i += 4)
        tree_key_add_number(key, (uint32_t)load_be(seen->salt + i, 4));
}

static void spans_add(struct spans *spans, int64_t from, int64_t to)
{
    spans->items = alloc_resize(spans->items, spans->count + 1, sizeof *spans->items);
    spans->items[spans->count++] = (struct span){from, to};
}

static bool spans_contain(const struct spans *spans, int64_t time)
{
    for (size_t i = 0; i < spans->count; i++)
        if (time >= spans->items[i].from && time <= spans->items[i].to)
            return true;
    return false;
}

static void spans_forget_before(struct spans *spans, int64_t time)
{
    size_t kept = 0;
    for (size_t i = 0; i < spans->count; i++)
        if (spans->items[i].to >= time)
            spans->items[kept++] = spans->items[i];
    spans->count = kept;
}

static void spans_to_json(const struct spans *spans, int64_t now, json_t *list)
{
    for (const struct span *span = spans->items; span && span < spans->items + spans->count; span++)
        if (span->to >= now)
            json_array_append_new(list,
                                  json_pack("[II]", (json_int_t)span->from, (json_int_t)span->to));
}

static struct key_history *history_of(struct replay *replay, const char *name)
{
    for (struct key_history *history = replay->histories; history; history = history->next)
        if (strcmp(history->name, name) == 0)
            return history;
    struct key_history *history = alloc_zero(1, sizeof *history);
    text_copy(history->name, sizeof history->name, name);
    history->seen = TREE_ROWS(struct seen, link, key_of_seen);
    history->floor = replay->first_start ? 0 : replay->started;
    history->narrow = (struct throttle){.interval = 2 * SECOND, .burst = 8};
    history->next = replay->histories;
    replay->histories = history;
    return history;
}

/* A record is {"started": T, "saved": T, "ceiling": T, "spans": [[T, T], ...]}. */
static bool restore(const char *name, json_t *record, void *context, struct error *error)
{
    struct replay *replay = context;
    json_int_t started;
    json_int_t saved;
    json_int_t ceiling;
    json_t *list;
    bool well_formed = json_unpack(record, "{sIsIsIso}", "started", &started, "saved", &saved,
                                   "ceiling", &ceiling, "spans", &list) == 0;
    replay->first_start = false;
    struct key_history *history = history_of(replay, name);
    /* The clock went back, as after a boot with no battery. The start time is then too low a floor,
     * so also refuse every timestamp that the last process could have accepted. */
    if (well_formed && replay->started < saved)
        spans_add(&history->inherited, started, ceiling);
    for (size_t i = 0; well_formed && i < json_array_size(list); i++) {
        json_int_t from;
        json_int_t to;
        well_formed = json_unpack(json_array_get(list, i), "[II]", &from, &to) == 0;
        if (well_formed)
            spans_add(&history->inherited, from, to);
    }
    return well_formed ||
           error_set(error, "the saved record of key \"%s\" is not understood", name);
}

static void on_start_saved(void *replay, const struct error *failure)
{
    ((struct replay *)replay)->first_start = !failure;
}

struct replay *replay_create(struct tree *tree, int64_t now, bool first_start, struct error *error)
{
    struct replay *replay = alloc_zero(1, sizeof *replay);
    *replay = (struct replay){.tree = tree, .started = now, .first_start = first_start};
    if (!tree_store_each(tree, SECTION, restore, replay, error)) {
        replay_destroy(replay);
        return NULL;
    }
    /* On a first start no request has run before, so there is no floor. But with a store that
     * cannot be written every start looks like the first, so require a successful write. */
    if (replay->first_start)
        tree_store_write(tree, json_object(), on_start_saved, replay);
    return replay;
}

static void forget_oldest(struct key_history *history)
{
    struct seen *oldest = tree_rows_first(&history->seen);
    history->floor = oldest->time > history->floor ? oldest->time : history->floor;
    tree_rows_remove(&history->seen, oldest);
    free(oldest);
}

void replay_destroy(struct replay *replay)
{
    while (replay && replay->histories) {
        struct key_history *history = replay->histories;
        replay->histories = history->next;
        while (tree_rows_count(&history->seen))
            forget_oldest(history);
        free(history->inherited.items);
        free(history->early.items);
        free(history);
    }
    free(replay);
}

static bool is_failing(const struct replay *replay)
{
    return replay->last_failed_save && replay->last_failed_save == replay->saves_ended;
}

static bool has_failed(const struct replay *replay, uint64_t save)
{
    return save && save <= replay->last_failed_save;
}

static void on_saved(void *context, const struct error *failure)
{
    struct replay *replay = context;
    if (failure && !is_failing(replay))
        log_warning("sealed requests from clocks over %d s fast will be refused: %s",
                    REPLAY_HOLD_MS / 1000, failure->text);
    replay->saves_ended++;
    if (failure)
        replay->last_failed_save = replay->saves_ended;
}

static bool may_save(const struct replay *replay, int64_t now)
{
    return replay->tree->store && !(is_failing(replay) && now < replay->last_save_at + RETRY_MS);
}

static void save(struct replay *replay, struct key_history *history, int64_t now)
{
    json_t *list = json_array();
    spans_to_json(&history->inherited, now, list);
    spans_to_json(&history->early, now, list);
    history->ceiling = now + CEILING_STEP_MS;
    history->last_save = ++replay->saves_begun;
    replay->last_save_at = now;
    json_t *record =
        json_pack("{sIsIsIso}", "started", (json_int_t)replay->started - SEAL_WINDOW_MS, "saved",
                  (json_int_t)now, "ceiling", (json_int_t)history->ceiling, "spans", list);
    tree_store_put(replay->tree, SECTION, history->name, record, on_saved, replay);
}

/* Saves a span around a future timestamp, so that later processes refuse it. False if the request
 * must be delayed instead. */
static bool save_early_time(struct replay *replay, struct key_history *history, int64_t time,
                            int64_t now)
{
    if (spans_contain(&history->early, time) && !has_failed(replay, history->last_save))
        return true;
    /* At a low rate, hold a request that is up to 20 ms early, to avoid an fsync, and otherwise
     * save its one millisecond. At a high rate, save a whole second, so that one fsync serves
     * many. */
    bool narrow = throttle_allow(&history->narrow, (now - replay->started) * MILLISECOND);
    if ((narrow && time - now <= SHORT_HOLD_MS) || !may_save(replay, now))
        return false;
    int64_t from = narrow ? time : time - time % WIDE_SPAN_MS;
    spans_forget_before(&history->early, now);
    spans_add(&history->early, from, narrow ? time : from + WIDE_SPAN_MS - 1);
    save(replay, history, now);
    return true;
}

static bool remember(struct key_history *history, int64_t time, const uint8_t *salt, int64_t now,
                     struct error *error)
{
    struct seen *oldest;
    while ((oldest = tree_rows_first(&history->seen)) && oldest->time < now - SEAL_WINDOW_MS)
        forget_oldest(history);
    /* Dropping a future timestamp would raise the floor above the present, and lock out every
     * manager whose clock is right. */
    bool full = oldest && tree_rows_count(&history->seen) == LIMIT_SEEN;
    if (full && oldest->time > now && time > now)
        return error_set(error, "past the limit of %d requests from fast clocks", LIMIT_SEEN);

    struct seen *seen = alloc_zero(1, sizeof *seen);
    seen->time = time;
    memcpy(seen->salt, salt, SEAL_SALT_SIZE);
    if (tree_rows_insert(&history->seen, seen)) {
        free(seen);
        return error_set(error, "a replay: this request was seen before");
    }
    if (full)
        forget_oldest(history);
    return true;
}

static const char *explain_possible_replay(const struct replay *replay,
                                           const struct key_history *history, int64_t time,
                                           int64_t now)
{
    if (now < replay->started)
        return "the agent's clock was set back after it started; restart the agent";
    if (time <= history->floor && time > replay->started)
        return "the agent no longer remembers requests that old; check both clocks";
    return "the agent has restarted; check both clocks and try again";
}

bool replay_admit(struct replay *replay, const char *key_name, int64_t time,
                  const uint8_t salt[SEAL_SALT_SIZE], int64_t now, struct replay_hold *hold,
                  struct error *error)
{
    if (time < now - SEAL_WINDOW_MS || time > now + SEAL_WINDOW_MS)
        return error_set(error, "the time is over %d s %s the agent's; set both clocks",
                         SEAL_WINDOW_MS / 1000, time < now ? "behind" : "ahead of");
    struct key_history *history = history_of(replay, key_name);
    if (time <= history->floor || spans_contain(&history->inherited, time))
        return error_set(error, "it may be a replay: %s",
                         explain_possible_replay(replay, history, time, now));
    if (!remember(history, time, salt, now, error))
        return false;
    bool delayed = time > now && !save_early_time(replay, history, time, now);
    if ((now >= history->ceiling || has_failed(replay, history->last_save)) &&
        may_save(replay, now))
        save(replay, history, now);
    *hold = (struct replay_hold){time > now ? time : 0, delayed ? 0 : history->last_save, now};
    return true;
}

bool replay_schedule(const struct replay *replay, const struct replay_hold *hold, bool changes,
                     int64_t now, int64_t *run_at, struct error *error)
{
    if (hold->save > replay->saves_ended) {
        *run_at = changes ? INT64_MAX : hold->time ? hold->began_at + READ_PATIENCE_MS : now;
        return true;
    }
    *run_at = hold->save && !has_failed(replay, hold->save) ? now : max_of(hold->time, now);
    return *run_at - now <= REPLAY_HOLD_MS ||
           error_set(error,
                     "the time is %" PRId64 " s ahead of the agent's; set both clocks, or give "
                     "the agent a writable \"state\" directory",
                     (hold->time - now) / 1000);
}
