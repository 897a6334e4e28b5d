#include "osi/cltp.h"

#include <stdlib.h>

#include "osi/checksum.h"
#include "osi/options.h"

#define UNIT_DATA 0x40
#define PARAMETER_CALLING 0xc1
#define PARAMETER_CALLED 0xc2
#define PARAMETER_CHECKSUM 0xc3

struct cltp_socket {
    struct osi_stack *stack;
    struct osi_listener listener;
    struct cltp_selector selector;
    cltp_receive_fn *receive;
    void *context;
};

static bool take_selector(const struct osi_option *parameter, struct cltp_selector *selector)
{
    if (parameter->length > CLTP_SELECTOR_MAX)
        return false;
    selector->length = parameter->length;
    memcpy(selector->octets, parameter->value, parameter->length);
    return true;
}

/* Returns the length of the header, or 0 for what is not a sound unit. */
static size_t decode(const uint8_t *unit, size_t length, struct cltp_selector *calling,
                     struct cltp_selector *called)
{
    if (length == 0 || unit[0] >= length)
        return 0;
    struct reader reader = reader_of(unit + 1, unit[0]);
    bool good = reader_octet(&reader) == UNIT_DATA;
    struct osi_option parameter;
    while (good && option_next(&reader, &parameter)) {
        if (parameter.code == PARAMETER_CALLING)
            good = take_selector(&parameter, calling);
        else if (parameter.code == PARAMETER_CALLED)
            good = take_selector(&parameter, called);
        else if (parameter.code == PARAMETER_CHECKSUM)
            good = checksum_sums_are_zero(unit, length); /* it covers the data too */
    }
    return good && !reader.failed ? 1 + reader.size : 0;
}

static bool on_pdu(const struct osi_delivery *delivery, void *context)
{
    struct cltp_socket *socket = context;
    const struct clnp_pdu *pdu = delivery->pdu;
    if (pdu->type != CLNP_DATA)
        return false;
    struct cltp_path path = {
        .peer = pdu->source, .local = pdu->destination, .origin = delivery->origin};
    struct cltp_selector called = {0};
    size_t header = decode(pdu->data, pdu->data_length, &path.peer_selector, &called);
    if (!header || called.length != socket->selector.length ||
        memcmp(called.octets, socket->selector.octets, called.length) != 0)
        return false;
    socket->receive(&path, pdu->data + header, pdu->data_length - header, socket->context);
    return true;
}

struct cltp_socket *cltp_open(struct osi_stack *stack, const struct cltp_selector *selector,
                              cltp_receive_fn *receive, void *context)
{
    struct cltp_socket *socket = alloc_zero(1, sizeof *socket);
    *socket = (struct cltp_socket){
        .stack = stack,
        .listener = {.receive = on_pdu, .context = socket},
        .selector = *selector,
        .receive = receive,
        .context = context,
    };
    osi_stack_listen(stack, &socket->listener);
    return socket;
}

void cltp_close(struct cltp_socket *socket)
{
    if (socket)
        osi_stack_unlisten(socket->stack, &socket->listener);
    free(socket);
}

bool cltp_send(struct cltp_socket *socket, const struct cltp_path *path, const void *message,
               size_t length, struct error *error)
{
    if (length > CLTP_MESSAGE_MAX)
        return error_set(error, "a message of %zu octets is too long for CLTP; the most is %d",
                         length, CLTP_MESSAGE_MAX);
    size_t size = UINT8_MAX + length;
    struct writer unit = writer_of(alloc_zero(size, 1), size);
    writer_be(&unit, 2, UNIT_DATA);
    option_put(&unit, PARAMETER_CALLING, socket->selector.octets, socket->selector.length);
    option_put(&unit, PARAMETER_CALLED, path->peer_selector.octets, path->peer_selector.length);
    unit.data[0] = (uint8_t)(unit.at - 1);
    writer_put(&unit, message, length);

    struct clnp_pdu pdu = {
        .type = CLNP_DATA,
        .flags = CLNP_MAY_SEGMENT,
        .destination = path->peer,
        .source = path->local,
        .data = unit.data,
        .data_length = unit.at,
    };
    struct clnp_fault fault;
    bool sent = osi_stack_send(socket->stack, &pdu, &path->origin, &fault);
    free(unit.data);
    char text[NSAP_TEXT_SIZE];
    return sent || error_set(error, "cannot send to %s: %s", nsap_format(&path->peer, text),
                             clnp_reason_text(fault.reason));
}
