#include "thinwire/datagrams.h"

#include "base/bytes.h"

#define PREFIX_SIZE 2

bool tw_datagram_queue(struct evbuffer *queue, const uint8_t *data, size_t length)
{
    if (evbuffer_get_length(queue) >= TW_DATAGRAMS_QUEUED_MAX)
        return false;
    uint8_t prefix[PREFIX_SIZE];
    store_be(prefix, sizeof prefix, length);
    evbuffer_add(queue, prefix, sizeof prefix);
    evbuffer_add(queue, data, length);
    return true;
}

bool tw_datagram_is_queued(struct evbuffer *queue, const uint8_t *data, size_t length)
{
    size_t size = evbuffer_get_length(queue);
    for (struct reader in = reader_of(evbuffer_pullup(queue, -1), size); in.at < size;) {
        size_t each = reader_be(&in, PREFIX_SIZE);
        const uint8_t *octets = reader_take(&in, each);
        if (each == length && (length == 0 || memcmp(octets, data, length) == 0))
            return true;
    }
    return false;
}

void tw_datagram_offer(struct evbuffer *queue, const uint8_t *data, size_t length,
                       struct tw_packet_counters *counters)
{
    bool twin = tw_datagram_is_queued(queue, data, length);
    counters->repeats += twin;
    counters->dropped += twin || !tw_datagram_queue(queue, data, length);
}

bool tw_datagram_take(struct evbuffer *queue, uint8_t out[TW_DATAGRAM_MAX], size_t *length)
{
    uint8_t prefix[PREFIX_SIZE];
    if (evbuffer_remove(queue, prefix, sizeof prefix) != sizeof prefix)
        return false;
    *length = load_be(prefix, sizeof prefix);
    evbuffer_remove(queue, out, *length);
    return true;
}
