/* On the include path only where the C library has no sys/queue.h, as with musl. */
#include <bsd/sys/queue.h>
