/* The server's side of SOCKS5 (RFC 1928), as octets: no authentication, CONNECT, and the RESOLVE
 * command that Tor added. */
#ifndef THINWIRE_SOCKS_H
#define THINWIRE_SOCKS_H

#include "thinwire/message.h"
#include "thinwire/settings.h"

#define TW_SOCKS_REQUEST_MAX 262
#define TW_SOCKS_REPLY_MAX 22

enum tw_socks_step {
    TW_SOCKS_MORE, /* the message is not all there */
    TW_SOCKS_DONE,
    TW_SOCKS_REFUSED, /* send the reply, and close */
};

enum tw_socks_step tw_socks_read_greeting(struct reader *in, struct writer *reply);

/* Gives the request to make of the gateway. */
enum tw_socks_step tw_socks_read_request(struct reader *in, enum tw_code *code,
                                         struct tw_endpoint *endpoint, struct writer *reply);

/* `addresses` is a list as the reply to a look-up has it, of which the first is passed on. */
void tw_socks_write_reply(struct writer *reply, enum tw_result result, struct reader addresses);

#endif
