/* The socket of a control connection, for either end. It reads no more than the message that is
 * awaited, and keeps none to send: messages are short, and each is the answer to another. */
#ifndef TRAF_TWAMP_STREAM_H
#define TRAF_TWAMP_STREAM_H

#include <event2/event.h>

#include "traf/twamp/messages.h"

struct twamp_stream {
    int fd;
    struct event *readable;
    struct twamp_message partial;
};

/* Takes over `fd`, and starts TCP's keep-alive. */
void twamp_stream_open(struct twamp_stream *stream, struct event_base *loop, int fd,
                       event_callback_fn on_readable, void *context);
void twamp_stream_close(struct twamp_stream *stream);

/* Returns 0 once `partial` has `length` octets, which last until the next call. Else an errno:
 * EAGAIN while more must come, and EPIPE where the peer has closed. */
int twamp_stream_read(struct twamp_stream *stream, size_t length);

/* Returns 0 or an errno, after which the connection is of no use. EAGAIN means that the peer has
 * not read earlier messages. An empty message is not sent. */
int twamp_stream_send(struct twamp_stream *stream, const struct twamp_message *message);

/* Has the keep-alive ask at once, and each second, whether the peer still knows the connection. */
void twamp_stream_doubt(struct twamp_stream *stream, bool doubts);

/* This end's address and port. */
struct address twamp_stream_local(const struct twamp_stream *stream);

#endif
