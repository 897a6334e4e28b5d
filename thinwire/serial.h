/* A serial device, locked and set to raw 8N1 with no flow control. */
#ifndef THINWIRE_SERIAL_H
#define THINWIRE_SERIAL_H

#include <stdint.h>
#include <termios.h>

#include "base/error.h"

struct tw_serial {
    int fd; /* non-blocking; -1 while closed */
    struct termios before;
};

bool tw_serial_check_baud(uint32_t baud, struct error *error);

/* STATUS_REFUSED where another program has the device. The error does not name it. */
enum status tw_serial_open(struct tw_serial *serial, const char *path, uint32_t baud,
                           struct error *error);

/* Lets what was written go out, and puts the device back as it was. */
void tw_serial_close(struct tw_serial *serial);

#endif
