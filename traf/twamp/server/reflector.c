#include "traf/twamp/server/reflector.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "traf/reflect/service.h"

#define BATCH 4
#define BATCHES_A_TURN 8 /* so that one busy session cannot starve the others */
#define RECEIVE_BUFFER (1 << 20)

#define COUNT(self, counter)                                                                       \
    (service_count(&(self)->counters.counter, 1),                                                  \
     service_count(&(self)->reflector->counters.counter, 1))

/* A second's worth may come at once, as after a stall of either end. */
static bool is_within(struct throttle *throttle, int64_t rate, int64_t now)
{
    if (!rate)
        return true;
    throttle->interval = SECOND / rate;
    throttle->burst = rate;
    return throttle_allow(throttle, now);
}

static bool read_request(struct reflection *self, const struct datagram *datagram,
                         uint8_t base[STAMP_SIZE], int64_t now)
{
    const struct address *source = &datagram->path.peer;
    return now < self->until && !datagram->path.broadcast &&
           (address_same_host(&self->sender, source) || address_same_host(&self->client, source)) &&
           stamp_may_answer(address_port(source), datagram->payload, datagram->length) &&
           test_request_read(&self->cipher, datagram->payload, datagram->length, base);
}

/* The reply is as long as the request where it can be. It loses the end of the padding. */
static void keep_padding(const struct reflection *self, struct datagram *datagram)
{
    size_t reply_size = test_reply_size(self->cipher.mode);
    if (datagram->length <= reply_size)
        datagram->length = datagram->segment = reply_size;
    else if (!self->symmetrical)
        memmove(datagram->payload + reply_size,
                datagram->payload + test_request_size(self->cipher.mode),
                datagram->length - reply_size);
}

static void answer(struct reflection *self, struct datagram *datagram, int64_t now)
{
    struct reflector *reflector = self->reflector;
    struct stamp_reply reply = {.sequence = self->sequence, .ttl = datagram->ttl};
    uint8_t base[STAMP_SIZE];
    COUNT(self, received);
    if (!read_request(self, datagram, base, now)) {
        COUNT(self, ignored);
        return;
    }
    atomic_store_explicit(&self->active_at, now, memory_order_relaxed);
    atomic_store_explicit(&self->source_port, address_port(&datagram->path.peer),
                          memory_order_relaxed);
    if (!is_within(&self->rate, reflector->max_session_rate, now) ||
        !is_within(&reflector->rate, reflector->max_rate, now)) {
        COUNT(self, over_rate);
        return;
    }
    self->sequence++;
    keep_padding(self, datagram);
    datagram->traffic_class = self->dscp << DATAGRAM_ECN_BITS;
    stamp_reply_time(&reply, &reflector->clock, datagram->arrived, now);
    stamp_reflect(base, &reply);
    test_reply_write(&self->cipher, datagram->payload, base);
    if (datagram_reply(self->fd, &datagram, 1).datagrams)
        COUNT(self, replied);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct reflection *self = context;
    struct datagram batch[BATCH];
    size_t count = BATCH;
    for (size_t i = 0; i < BATCH; i++)
        batch[i] = (struct datagram){.payload = self->reflector->space + i * REFLECT_PACKET_MAX,
                                     .room = REFLECT_PACKET_MAX};
    for (int turn = 0; turn < BATCHES_A_TURN && count == BATCH; turn++) {
        count = datagram_receive(fd, batch, BATCH);
        int64_t now = clock_now();
        for (size_t i = 0; i < count; i++)
            answer(self, &batch[i], now);
    }
}

static void adopt(void *argument)
{
    struct reflection *self = argument;
    self->readable =
        event_new(self->reflector->thread.loop, self->fd, EV_READ | EV_PERSIST, on_readable, self);
    event_add(self->readable, NULL);
}

static void release(void *argument)
{
    struct reflection *self = argument;
    event_free(self->readable);
    close(self->fd);
    test_cipher_close(&self->cipher);
    free(self);
}

void reflector_add(struct reflector *reflector, struct reflection *reflection)
{
    int family = reflection->sender.any.sa_family;
    datagram_enable(reflection->fd, family, DATAGRAM_ARRIVAL);
    datagram_set_ttl(reflection->fd, family, STAMP_TTL);
    net_option(reflection->fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
    net_option(reflection->fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
    reflection->reflector = reflector;
    mailbox_post(reflector->thread.mailbox, adopt, reflection);
}

void reflector_remove(struct reflector *reflector, struct reflection *reflection)
{
    reflection->until = 0;
    mailbox_post(reflector->thread.mailbox, release, reflection);
}

void reflector_flush(struct reflector *reflector)
{
    mailbox_flush(reflector->thread.mailbox);
}

bool reflector_start(struct reflector *reflector, struct error *error)
{
    reflector->space = alloc_zero(BATCH, REFLECT_PACKET_MAX);
    return reflect_thread_open(&reflector->thread, error) &&
           reflect_thread_start(&reflector->thread, "twamp reflect", error);
}

void reflector_stop(struct reflector *reflector)
{
    reflect_thread_stop(&reflector->thread);
    reflect_thread_close(&reflector->thread);
    free(reflector->space);
}
