#include "osi/frr/sharing.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/crc32.h"
#include "base/random.h"

#define REFRESH (60 * SECOND)
#define HOLDING_TIME (180 * SECOND)
#define RETRY_MAX (16 * SECOND)
#define RETRY_MAX_SILENT (300 * SECOND) /* for a router that may not be a hempd */
#define REPLIES_A_SECOND 200

#define NONCE_SIZE 8
#define DIGEST_SIZE 4

enum message_type {
    QUERY = 1,
    REPLY = 2,
};

struct peer {
    struct system_id id;
    struct nsap title;

    uint64_t nonce; /* of the query that is unanswered */
    int64_t retry;  /* the wait after it is next sent; 0 while none is */
    int64_t ask_at;
    uint32_t offered; /* the digest in its last query */

    bool heard;
    int64_t heard_at;
    uint32_t digest; /* of its list as it sent it */
    struct system_id *list;
    size_t count;
};

static uint32_t digest_of(const void *list, size_t count)
{
    return count ? crc32_add(0, list, count * SYSTEM_ID_LENGTH) : 0;
}

void sharing_init(struct sharing *sharing, sharing_send_fn *send, void *context)
{
    *sharing = (struct sharing){
        .send = send,
        .context = context,
        .reply_throttle = {.interval = SECOND / REPLIES_A_SECOND, .burst = REPLIES_A_SECOND},
    };
}

static void forget_list(struct sharing *sharing, struct peer *peer)
{
    sharing->held -= peer->count;
    free(peer->list);
    peer->list = NULL;
    peer->count = 0;
    peer->heard = false;
}

static void release_peers(struct sharing *sharing)
{
    for (size_t i = 0; i < sharing->peer_count; i++)
        forget_list(sharing, &sharing->peers[i]);
    free(sharing->peers);
}

void sharing_release(struct sharing *sharing)
{
    release_peers(sharing);
    free(sharing->own);
}

static struct peer *find_peer(const struct sharing *sharing, const struct system_id *id)
{
    return sharing->peer_count ? bsearch(id, sharing->peers, sharing->peer_count,
                                         sizeof *sharing->peers, system_id_compare)
                               : NULL;
}

/* The answer to an earlier query no longer counts, since it may be out of date. */
static void ask_afresh(struct peer *peer, int64_t now)
{
    peer->retry = 0;
    peer->ask_at = now;
}

void sharing_set_peers(struct sharing *sharing, const struct area *area, int64_t now)
{
    struct peer *peers = alloc_zero(area->router_count + 1, sizeof *peers);
    for (size_t i = 0; i < area->router_count; i++) {
        const struct area_router *router = &area->routers[i];
        struct peer *old = find_peer(sharing, &router->id);
        peers[i] = old ? *old : (struct peer){.id = router->id, .ask_at = now};
        peers[i].title = area_title(&router->areas.items[0], &router->id);
        if (old)
            *old = (struct peer){.id = old->id};
    }
    release_peers(sharing);
    sharing->peers = peers;
    sharing->peer_count = area->router_count;
}

bool sharing_set_own(struct sharing *sharing, struct system_id *ids, size_t count, int64_t now)
{
    size_t kept = 0;
    if (count)
        qsort(ids, count, sizeof *ids, system_id_compare);
    for (size_t i = 0; i < count && kept < SHARING_LIST_MAX; i++)
        if (kept == 0 || system_id_compare(&ids[kept - 1], &ids[i]) != 0)
            ids[kept++] = ids[i];
    bool changed =
        kept != sharing->own_count || (kept && memcmp(ids, sharing->own, kept * sizeof *ids) != 0);
    free(sharing->own);
    sharing->own = ids;
    sharing->own_count = kept;
    /* A query carries the new digest, and is repeated until it is answered. */
    for (size_t i = 0; changed && i < sharing->peer_count; i++)
        if (sharing->peers[i].heard)
            ask_afresh(&sharing->peers[i], now);
    return changed;
}

static void send_message(const struct sharing *sharing, const struct peer *peer,
                         enum message_type type, uint64_t nonce, const void *body, size_t length)
{
    size_t size = 1 + NONCE_SIZE + length;
    struct writer message = writer_of(alloc_zero(size, 1), size);
    writer_octet(&message, type);
    writer_be(&message, NONCE_SIZE, nonce);
    writer_put(&message, body, length);
    sharing->send(&peer->title, message.data, size, sharing->context);
    free(message.data);
}

static void take_query(struct sharing *sharing, struct peer *peer, uint64_t nonce, uint32_t digest,
                       int64_t now)
{
    if (!throttle_allow(&sharing->reply_throttle, now))
        return;
    send_message(sharing, peer, REPLY, nonce, sharing->own, sharing->own_count * SYSTEM_ID_LENGTH);
    if (peer->heard && digest == peer->digest)
        return;
    if (digest != peer->offered)
        ask_afresh(peer, now);
    else /* a query that is under way will do, unless its repeats have become rare */
        peer->ask_at = min_of(peer->ask_at, now + SECOND);
    peer->offered = digest;
}

static bool take_reply(struct sharing *sharing, struct peer *peer, const uint8_t *list,
                       size_t count, int64_t now)
{
    size_t room = SHARING_HELD_MAX - (sharing->held - peer->count);
    size_t kept = count < room ? count : room;
    size_t size = kept * SYSTEM_ID_LENGTH;
    bool changed = kept != peer->count || (kept && memcmp(list, peer->list, size) != 0);
    forget_list(sharing, peer);
    peer->list = memcpy(alloc_zero(size + 1, 1), list, size);
    peer->count = kept;
    peer->digest = digest_of(list, count);
    peer->heard = true;
    peer->heard_at = now;
    peer->retry = 0;
    peer->ask_at = now + REFRESH;
    sharing->held += kept;
    sharing->overflowed |= kept < count;
    return changed;
}

bool sharing_receive(struct sharing *sharing, const struct system_id *from, const uint8_t *message,
                     size_t length, int64_t now)
{
    struct peer *peer = find_peer(sharing, from);
    struct reader reader = reader_of(message, length);
    uint8_t type = reader_octet(&reader);
    uint64_t nonce = reader_be(&reader, NONCE_SIZE);
    if (!peer || reader.failed)
        return false;
    size_t left = reader_left(&reader);
    if (type == QUERY && left >= DIGEST_SIZE)
        take_query(sharing, peer, nonce, (uint32_t)reader_be(&reader, DIGEST_SIZE), now);
    return type == REPLY && peer->retry && nonce == peer->nonce && left % SYSTEM_ID_LENGTH == 0 &&
           left / SYSTEM_ID_LENGTH <= SHARING_LIST_MAX &&
           take_reply(sharing, peer, message + reader.at, left / SYSTEM_ID_LENGTH, now);
}

static void send_query(const struct sharing *sharing, struct peer *peer, int64_t now)
{
    if (!peer->retry) {
        peer->nonce = random_seed();
        peer->retry = SECOND;
    }
    peer->ask_at = now + peer->retry;
    peer->retry = min_of(2 * peer->retry, peer->heard ? RETRY_MAX : RETRY_MAX_SILENT);
    uint8_t digest[DIGEST_SIZE];
    store_be(digest, sizeof digest, digest_of(sharing->own, sharing->own_count));
    send_message(sharing, peer, QUERY, peer->nonce, digest, sizeof digest);
}

bool sharing_run(struct sharing *sharing, int64_t now)
{
    bool changed = false;
    size_t queries = 0;
    /* It goes on where it left off, so that no peer waits for ever behind the others. */
    for (size_t i = 0; i < sharing->peer_count && queries < SHARING_QUERIES_A_RUN; i++) {
        struct peer *peer = &sharing->peers[sharing->turn++ % sharing->peer_count];
        if (peer->heard && now - peer->heard_at >= HOLDING_TIME) {
            changed |= peer->count > 0;
            forget_list(sharing, peer);
        }
        if (peer->ask_at <= now) {
            send_query(sharing, peer, now);
            queries++;
        }
    }
    return changed;
}

void sharing_add_routes(const struct sharing *sharing, struct end_system_routes *found)
{
    for (size_t i = 0; i < sharing->peer_count; i++)
        for (size_t at = 0; at < sharing->peers[i].count; at++)
            area_add_end_system(found, &sharing->peers[i].id, &sharing->peers[i].list[at], 0);
}
