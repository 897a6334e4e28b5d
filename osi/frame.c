#include "osi/frame.h"

#include <stdio.h>

#include "base/text.h"

#define LENGTH_AT 12
#define FRAME_MIN 60

const struct mac mac_all_end_systems = {{0x09, 0x00, 0x2b, 0x00, 0x00, 0x04}};
const struct mac mac_all_routers = {{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}};

static const uint8_t llc[FRAME_LLC_SIZE] = {0xfe, 0xfe, 0x03};

bool mac_parse(const char *text, struct mac *out, struct error *error)
{
    char digits[2 * MAC_SIZE + 2] = "";
    size_t count = 0;
    for (const char *at = text; *at && count < sizeof digits - 1; at++)
        if (!strchr(":-.", *at) || count % 2)
            digits[count++] = *at;
    if (!text_unhex(digits, out->octets, MAC_SIZE, &count) || count != MAC_SIZE)
        return error_set(error, "\"%s\" is not a MAC address such as 02:00:5e:10:00:01", text);
    if (!mac_is_unicast(out))
        return error_set(error, "\"%s\" is not the MAC address of one system", text);
    return true;
}

char *mac_format(const struct mac *mac, char out[MAC_TEXT_SIZE])
{
    const uint8_t *o = mac->octets;
    snprintf(out, MAC_TEXT_SIZE, "%02x:%02x:%02x:%02x:%02x:%02x", o[0], o[1], o[2], o[3], o[4],
             o[5]);
    return out;
}

bool frame_decode(const uint8_t *data, size_t size, struct frame *frame)
{
    if (size <= FRAME_HEADER_SIZE || memcmp(data + FRAME_LLC_AT, llc, sizeof llc) != 0)
        return false;
    size_t length = load_be(data + LENGTH_AT, 2);
    if (length == FRAME_TYPE_JUMBO)
        length = FRAME_LLC_SIZE + FRAME_JUMBO_PDU_MAX;
    else if (length <= FRAME_LLC_SIZE || length > FRAME_LLC_SIZE + FRAME_PDU_MAX)
        return false;
    memcpy(&frame->destination, data, MAC_SIZE);
    memcpy(&frame->source, data + MAC_SIZE, MAC_SIZE);
    frame->arrived = 0;
    frame->pdu = data + FRAME_HEADER_SIZE;
    frame->length = (length < size - FRAME_LLC_AT ? length : size - FRAME_LLC_AT) - FRAME_LLC_SIZE;
    return true;
}

size_t frame_encode(const struct frame *frame, uint8_t out[FRAME_MAX])
{
    size_t size = FRAME_HEADER_SIZE + frame->length;
    memset(out, 0, FRAME_MIN);
    memcpy(out, &frame->destination, MAC_SIZE);
    memcpy(out + MAC_SIZE, &frame->source, MAC_SIZE);
    store_be(out + LENGTH_AT, 2, FRAME_LLC_SIZE + frame->length);
    memcpy(out + FRAME_LLC_AT, llc, sizeof llc);
    memcpy(out + FRAME_HEADER_SIZE, frame->pdu, frame->length);
    return size < FRAME_MIN ? FRAME_MIN : size;
}
