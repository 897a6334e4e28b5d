#include "osi/esis.h"

#include "osi/checksum.h"
#include "osi/options.h"

#define FIXED_PART_SIZE 9
#define AT_LENGTH 1
#define AT_VERSION 2
#define AT_TYPE 4
#define AT_HOLDING_TIME 5
#define PROTOCOL_VERSION 1
#define TYPE_MASK 0x1f
#define OPTION_INTERVAL 0xc6

static bool decode_better_hop(struct reader *reader, struct esis_pdu *pdu)
{
    const uint8_t *mac = reader_octet(reader) == MAC_SIZE ? reader_take(reader, MAC_SIZE) : NULL;
    if (!mac)
        return false;
    memcpy(&pdu->better_mac, mac, MAC_SIZE);
    size_t length = reader_octet(reader);
    const uint8_t *title = reader_take(reader, length);
    pdu->better_title = (struct nsap){0};
    return title && (length == 0 || nsap_set(&pdu->better_title, title, length));
}

static bool decode_body(struct reader *reader, struct esis_pdu *pdu)
{
    pdu->count = pdu->type == ESIS_END_SYSTEM_HELLO ? reader_octet(reader) : 1;
    if (pdu->count == 0 || pdu->count > ESIS_ADDRESSES_MAX)
        return false;
    for (size_t i = 0; i < pdu->count; i++)
        if (!reader_nsap(reader, &pdu->addresses[i]))
            return false;
    if (pdu->type == ESIS_REDIRECT)
        return decode_better_hop(reader, pdu);
    return pdu->type == ESIS_END_SYSTEM_HELLO || pdu->type == ESIS_ROUTER_HELLO;
}

bool esis_decode(const uint8_t *octets, size_t length, struct esis_pdu *pdu)
{
    if (length < FIXED_PART_SIZE || octets[0] != NLPID_ESIS ||
        octets[AT_VERSION] != PROTOCOL_VERSION)
        return false;
    struct reader reader = reader_of(octets, octets[AT_LENGTH]);
    if (reader.size > length || !reader_take(&reader, FIXED_PART_SIZE) ||
        !checksum_is_good(octets, reader.size))
        return false;
    pdu->type = octets[AT_TYPE] & TYPE_MASK;
    pdu->holding_time = (uint16_t)load_be(octets + AT_HOLDING_TIME, 2);
    pdu->suggested_interval = 0;
    pdu->asks = false;
    if (!decode_body(&reader, pdu))
        return false;
    struct osi_option option;
    while (option_next(&reader, &option)) {
        if (option.code == OPTION_INTERVAL && option.length == 2)
            pdu->suggested_interval = (uint16_t)load_be(option.value, 2);
        if (option.code == CLNP_OPTION_PRIORITY && option.length == 1)
            pdu->asks = option.value[0] == OPTION_PRIORITY_MAX;
    }
    return !reader.failed;
}

size_t esis_encode(const struct esis_pdu *pdu, uint8_t out[ESIS_PDU_MAX])
{
    struct writer writer = writer_of(out, ESIS_PDU_MAX);
    writer_zeros(&writer, FIXED_PART_SIZE);
    if (pdu->type == ESIS_END_SYSTEM_HELLO)
        writer_octet(&writer, (uint8_t)pdu->count);
    for (size_t i = 0; i < pdu->count; i++)
        writer_nsap(&writer, &pdu->addresses[i]);
    if (pdu->type == ESIS_REDIRECT) {
        writer_octet(&writer, MAC_SIZE);
        writer_put(&writer, &pdu->better_mac, MAC_SIZE);
        writer_nsap(&writer, &pdu->better_title);
    }
    if (pdu->asks)
        option_put(&writer, CLNP_OPTION_PRIORITY, &(uint8_t){OPTION_PRIORITY_MAX}, 1);
    if (pdu->suggested_interval) {
        uint8_t seconds[2];
        store_be(seconds, sizeof seconds, pdu->suggested_interval);
        option_put(&writer, OPTION_INTERVAL, seconds, sizeof seconds);
    }
    if (writer.failed)
        return 0;
    out[0] = NLPID_ESIS;
    out[AT_LENGTH] = (uint8_t)writer.at;
    out[AT_VERSION] = PROTOCOL_VERSION;
    out[AT_TYPE] = (uint8_t)pdu->type;
    store_be(out + AT_HOLDING_TIME, 2, pdu->holding_time);
    checksum_set(out, writer.at);
    return writer.at;
}
