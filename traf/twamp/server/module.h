/* The TWAMP server: Server and Session-Reflector of RFC 5357. Control connections are served on the
 * control thread, and test packets on a thread that exists only where the server listens. */
#ifndef TRAF_TWAMP_SERVER_MODULE_H
#define TRAF_TWAMP_SERVER_MODULE_H

#include "tree/module.h"

/* It comes after the module that puts the keyring in force. */
extern const struct module twamp_module;

#endif
