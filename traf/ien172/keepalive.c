#include "traf/ien172/keepalive.h"

struct keepalive keepalive_start(int64_t now)
{
    return (struct keepalive){.heard_at = now, .asked_at = now};
}

void keepalive_hear(struct keepalive *keepalive, const struct ien172_message *message, int64_t now)
{
    uint8_t later_requests = keepalive->octet - message->echo;
    keepalive->heard_at = now;
    if (message->opcode == IEN172_ECHO_RESPONSE && later_requests < keepalive->unanswered)
        keepalive->unanswered = later_requests;
}

static int64_t give_up_at(const struct keepalive *keepalive)
{
    int64_t oldest = keepalive->asked_at - (keepalive->unanswered - 1) * KEEPALIVE_INTERVAL;
    bool request_first = keepalive->unanswered && oldest < keepalive->heard_at;
    return (request_first ? oldest : keepalive->heard_at) + KEEPALIVE_TIMEOUT;
}

enum keepalive_step keepalive_step(struct keepalive *keepalive, int64_t now)
{
    if (now >= give_up_at(keepalive))
        return KEEPALIVE_GIVE_UP;
    if (now < keepalive->asked_at + KEEPALIVE_INTERVAL)
        return KEEPALIVE_WAIT;
    keepalive->asked_at = now;
    keepalive->octet++;
    keepalive->unanswered++;
    return KEEPALIVE_ASK;
}

int64_t keepalive_deadline(const struct keepalive *keepalive)
{
    int64_t ask_at = keepalive->asked_at + KEEPALIVE_INTERVAL;
    return ask_at < give_up_at(keepalive) ? ask_at : give_up_at(keepalive);
}
