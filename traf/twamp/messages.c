#include "traf/twamp/messages.h"

#include "base/bytes.h"
#include "traf/probes/stamp/packet.h"

#define ADDRESS_FIELD_SIZE 16
#define TYPE_P_DSCP_SHIFT 24
#define TYPE_P_FORMAT_SHIFT 30

static struct writer begin(struct twamp_message *message, size_t length)
{
    *message = (struct twamp_message){.length = length};
    return writer_of(message->octets, length);
}

static void take(struct reader *reader, void *to, size_t count)
{
    memcpy(to, reader->data + reader->at, count);
    reader_take(reader, count);
}

void twamp_greeting_write(struct twamp_message *message, const struct twamp_greeting *greeting)
{
    struct writer writer = begin(message, GREETING_SIZE);
    writer_zeros(&writer, 12);
    writer_be(&writer, 4, greeting->modes);
    writer_put(&writer, greeting->challenge, AES_SIZE);
    writer_put(&writer, greeting->salt, AES_SIZE);
    writer_be(&writer, 4, greeting->count);
}

void twamp_greeting_read(const uint8_t *message, struct twamp_greeting *greeting)
{
    struct reader reader = reader_of(message, GREETING_SIZE);
    reader_take(&reader, 12);
    greeting->modes = reader_be(&reader, 4);
    take(&reader, greeting->challenge, AES_SIZE);
    take(&reader, greeting->salt, AES_SIZE);
    greeting->count = reader_be(&reader, 4);
}

void twamp_set_up_write(struct twamp_message *message, const struct twamp_set_up *set_up)
{
    struct writer writer = begin(message, SET_UP_RESPONSE_SIZE);
    writer_be(&writer, 4, set_up->mode);
    writer_put(&writer, set_up->key_id, KEY_NAME_MAX);
    writer_put(&writer, set_up->token, TWAMP_TOKEN_SIZE);
    writer_put(&writer, set_up->iv, AES_SIZE);
}

void twamp_set_up_read(const uint8_t *message, struct twamp_set_up *set_up)
{
    struct reader reader = reader_of(message, SET_UP_RESPONSE_SIZE);
    *set_up = (struct twamp_set_up){.mode = reader_be(&reader, 4)};
    take(&reader, set_up->key_id, KEY_NAME_MAX);
    take(&reader, set_up->token, TWAMP_TOKEN_SIZE);
    take(&reader, set_up->iv, AES_SIZE);
}

void twamp_server_start_write(struct twamp_message *message, const struct twamp_server_start *start)
{
    struct writer writer = begin(message, SERVER_START_SIZE);
    writer_zeros(&writer, 15);
    writer_octet(&writer, start->accept);
    writer_put(&writer, start->iv, AES_SIZE);
    writer_be(&writer, 8, start->start_time);
}

void twamp_server_start_read(const uint8_t *message, struct twamp_server_start *start)
{
    struct reader reader = reader_of(message, SERVER_START_SIZE);
    reader_take(&reader, 15);
    start->accept = reader_octet(&reader);
    take(&reader, start->iv, AES_SIZE);
    start->start_time = reader_be(&reader, 8);
}

static void write_host(struct writer *writer, const struct address *address)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    writer_put(writer, octets, length);
    writer_zeros(writer, ADDRESS_FIELD_SIZE - length);
}

static struct address read_address(struct reader *reader, unsigned version, uint16_t port)
{
    const uint8_t *field = reader_take(reader, ADDRESS_FIELD_SIZE);
    struct address given = {0};
    struct address address = {0};
    if (version == 4) {
        given.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&given.v4.sin_addr, field, sizeof given.v4.sin_addr);
    } else if (version == 6) {
        given.v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        memcpy(&given.v6.sin6_addr, field, sizeof given.v6.sin6_addr);
    }
    address_from_sockaddr(&given.any, &address);
    return address;
}

void twamp_request_write(struct twamp_message *message, const struct twamp_request *request)
{
    struct writer writer = begin(message, REQUEST_SESSION_SIZE);
    writer_octet(&writer, COMMAND_REQUEST_TW_SESSION);
    writer_octet(&writer, request->sender.any.sa_family == AF_INET6 ? 6 : 4);
    writer_zeros(&writer, 2 + 4 + 4); /* the roles, slots and packets of a one-way session */
    writer_be(&writer, 2, address_port(&request->sender));
    writer_be(&writer, 2, address_port(&request->receiver));
    write_host(&writer, &request->sender);
    write_host(&writer, &request->receiver);
    writer_zeros(&writer, TWAMP_SID_SIZE);
    writer_be(&writer, 4, request->padding);
    writer_be(&writer, 8, request->start_time);
    writer_be(&writer, 8, stamp_to_fixed(request->timeout));
    writer_be(&writer, 4, (uint32_t)request->dscp << TYPE_P_DSCP_SHIFT);
}

void twamp_request_read(const uint8_t *message, struct twamp_request *request)
{
    struct reader reader = reader_of(message, REQUEST_SESSION_SIZE);
    reader_octet(&reader);
    unsigned version = reader_octet(&reader) & 0xf;
    request->is_one_way = reader_be(&reader, 2);
    reader_take(&reader, 4 + 4);
    uint16_t sender_port = reader_be(&reader, 2);
    uint16_t receiver_port = reader_be(&reader, 2);
    request->sender = read_address(&reader, version, sender_port);
    request->receiver = read_address(&reader, version, receiver_port);
    reader_take(&reader, TWAMP_SID_SIZE);
    request->padding = reader_be(&reader, 4);
    request->start_time = reader_be(&reader, 8);
    request->timeout = stamp_from_fixed(reader_be(&reader, 8));
    uint32_t type_p = reader_be(&reader, 4);
    request->dscp = type_p >> TYPE_P_FORMAT_SHIFT ? -1 : (int)(type_p >> TYPE_P_DSCP_SHIFT);
    request->octets = reader_be(&reader, 2);
    request->padding_to_reflect = reader_be(&reader, 2);
}

void twamp_grant_write(struct twamp_message *message, const struct twamp_grant *grant)
{
    struct writer writer = begin(message, ACCEPT_SESSION_SIZE);
    writer_octet(&writer, grant->accept);
    writer_zeros(&writer, 1);
    writer_be(&writer, 2, grant->port);
    writer_put(&writer, grant->sid, TWAMP_SID_SIZE);
    writer_be(&writer, 2, grant->octets);
}

void twamp_grant_read(const uint8_t *message, struct twamp_grant *grant)
{
    struct reader reader = reader_of(message, ACCEPT_SESSION_SIZE);
    grant->accept = reader_octet(&reader);
    reader_take(&reader, 1);
    grant->port = reader_be(&reader, 2);
    take(&reader, grant->sid, TWAMP_SID_SIZE);
    grant->octets = reader_be(&reader, 2);
}

void twamp_short_write(struct twamp_message *message, uint8_t first, uint32_t sessions)
{
    struct writer writer = begin(message, SHORT_MESSAGE_SIZE);
    writer_octet(&writer, first);
    writer_zeros(&writer, 3);
    writer_be(&writer, 4, sessions);
}

uint32_t twamp_stop_read(const uint8_t *message)
{
    return load_be(message + 4, 4);
}

/* RFC 4656, section 3.3: a value that is not known counts as 1. */
const char *twamp_accept_text(uint8_t accept)
{
    static const char *const texts[] = {
        [ACCEPT_OK] = "accepted",
        [ACCEPT_FAILURE] = "failure, with no reason given",
        [ACCEPT_INTERNAL_ERROR] = "internal error",
        [ACCEPT_NOT_SUPPORTED] = "some aspect of the request is not supported",
        [ACCEPT_PERMANENT_LIMIT] = "a permanent resource limitation",
        [ACCEPT_TEMPORARY_LIMIT] = "a temporary resource limitation",
    };
    return texts[accept < COUNT_OF(texts) ? accept : ACCEPT_FAILURE];
}

const char *twamp_mode_name(uint32_t mode)
{
    static const struct {
        uint32_t mode;
        const char *name;
    } names[] = {TWAMP_MODE_LABELS};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i].mode == mode)
            return names[i].name;
    return NULL;
}
