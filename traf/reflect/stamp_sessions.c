#include "traf/reflect/stamp_sessions.h"

#include "traf/reflect/fingerprint.h"

static struct stamp_session *find(struct stamp_sessions *sessions, uint64_t key, int64_t now)
{
    struct stamp_session *set = sessions->sets[key % STAMP_SESSION_SETS];
    struct stamp_session *vacant = NULL;
    for (struct stamp_session *session = set; session < set + STAMP_SESSION_WAYS; session++) {
        if (session->expires <= now)
            vacant = vacant ? vacant : session;
        else if (session->key == key)
            return session;
    }
    if (vacant)
        *vacant = (struct stamp_session){.key = key};
    return vacant;
}

bool stamp_sessions_enter(struct stamp_sessions *sessions, const struct net_path *path,
                          const struct stamp_request *request, int64_t now, uint32_t *earlier)
{
    uint64_t key = fingerprint_number(sessions->seed, request->session);
    key = fingerprint_address(fingerprint_address(key, &path->peer), &path->local);
    struct stamp_session *session = find(sessions, key, now);
    if (!session)
        return false;

    /* A first packet that is only late, or a copy, is no newer than the others. One that is newer
     * begins another test from the same port. */
    if (request->sent > session->latest_sent) {
        session->latest_sent = request->sent;
        if (request->sequence == 0)
            session->reflected = 0;
    }
    session->expires = now + STAMP_SESSION_IDLE;
    *earlier = session->reflected++;
    return true;
}
