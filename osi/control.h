/* The rest of the stack's interface, for the module that configures it and shows its state. */
#ifndef OSI_CONTROL_H
#define OSI_CONTROL_H

#include "osi/entity.h"
#include "osi/stack.h"

/* Told of an interface whose condition has changed, or with NULL that routes or neighbours have. */
typedef void osi_observer_fn(const struct interface *interface, void *context);

void osi_stack_observe(struct osi_stack *stack, osi_observer_fn *observer, void *context);

/* Whoever changes the entity calls osi_stack_settle afterwards, which sends what is waiting and
 * sets the timer. */
struct entity *osi_stack_entity(struct osi_stack *stack);
void osi_stack_settle(struct osi_stack *stack);

/* The interface of that name, which the stack follows from now on. */
struct interface *osi_stack_interface(struct osi_stack *stack, const char *name);

/* Opens an interface's socket, if it has none. That is all that can fail in enabling it. */
bool osi_stack_prepare(struct osi_stack *stack, struct interface *interface, struct error *error);

/* Runs CLNP on a prepared interface, or stops doing so and closes its socket. */
void osi_stack_enable(struct osi_stack *stack, struct interface *interface, bool enabled);

#endif
