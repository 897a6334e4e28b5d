#include "osi/probe/dns.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <string.h>

#include "base/bytes.h"
#include "base/text.h"

char *osi_dns_reverse_name(const struct nsap *address, char out[OSI_NAME_SIZE])
{
    char digits[2 * NSAP_MAX + 1];
    char *at = out;
    for (size_t i = strlen(text_hex(digits, address->octets, address->length)); i-- > 0;) {
        *at++ = digits[i];
        *at++ = '.';
    }
    text_copy(at, OSI_NAME_SIZE - (size_t)(at - out), "nsap.int.");
    return out;
}

static void skip_name(struct reader *reader)
{
    uint8_t length;
    while ((length = reader_octet(reader)) != 0 && length < NS_CMPRSFLGS)
        reader_take(reader, length);
    if (length)
        reader_octet(reader); /* the second half of a pointer */
}

/* The data of the first answer of a type, or NULL. c-ares 1.18 parses no NSAP records. */
static const uint8_t *find_answer(const uint8_t *message, size_t length, enum osi_dns_type type,
                                  size_t *data_length)
{
    struct reader reader = reader_of(message, length);
    reader_take(&reader, 4); /* id and flags */
    uint64_t questions = reader_be(&reader, 2);
    uint64_t answers = reader_be(&reader, 2);
    reader_take(&reader, 4); /* the counts of the other sections */
    for (; questions > 0 && !reader.failed; questions--) {
        skip_name(&reader);
        reader_take(&reader, NS_QFIXEDSZ);
    }
    for (; answers > 0 && !reader.failed; answers--) {
        skip_name(&reader);
        uint64_t its_type = reader_be(&reader, 2);
        uint64_t its_class = reader_be(&reader, 2);
        reader_take(&reader, 4); /* time to live */
        *data_length = reader_be(&reader, 2);
        const uint8_t *data = reader_take(&reader, *data_length);
        if (its_type == type && its_class == ns_c_in)
            return data;
    }
    return NULL;
}

bool osi_dns_read_address(const uint8_t *message, size_t length, struct nsap *address)
{
    size_t data_length;
    const uint8_t *data = find_answer(message, length, OSI_DNS_NSAP, &data_length);
    return data && nsap_set(address, data, data_length);
}

bool osi_dns_read_name(const uint8_t *message, size_t length, char name[OSI_NAME_SIZE])
{
    size_t data_length;
    const uint8_t *data = find_answer(message, length, OSI_DNS_PTR, &data_length);
    char *expanded;
    long encoded_length;
    if (!data ||
        ares_expand_name(data, message, (int)length, &expanded, &encoded_length) != ARES_SUCCESS)
        return false;
    text_escape_ascii(name, OSI_NAME_SIZE, expanded);
    ares_free_string(expanded);
    return name[0] != '\0';
}
