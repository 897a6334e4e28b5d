/* A connection to the vty socket of an FRR daemon, as vtysh makes. It never blocks. */
#ifndef OSI_FRR_VTY_H
#define OSI_FRR_VTY_H

#include <event2/event.h>

struct vty;

/* A line of the command's output. It may be written into. */
typedef void vty_line_fn(char *line, void *context);

/* The command has ended, or the connection has, perhaps between commands. `failure` says why in
 * words, or is NULL. The function may ask the next command. */
typedef void vty_done_fn(const char *failure, void *context);

/* `path` must fit a Unix socket's address. */
struct vty *vty_create(struct event_base *loop, const char *path, vty_line_fn *line,
                       vty_done_fn *done, void *context);
void vty_destroy(struct vty *vty);

/* Connects if need be. The text must last until the command has ended, which may be at once. */
void vty_ask(struct vty *vty, const char *command);

#endif
