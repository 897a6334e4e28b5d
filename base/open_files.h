/* The limit on open files, of which each server may take only a share. */
#ifndef BASE_OPEN_FILES_H
#define BASE_OPEN_FILES_H

#include <stddef.h>

/* Raises the soft limit to the hard one. The usual 1,024 is there for programs that call select. */
void open_files_raise_limit(void);

/* The limit over `parts`, but no more than `most`. Each call asks the kernel, because prlimit can
 * change the limit of an agent that runs. */
size_t open_files_share(size_t parts, size_t most);

#endif
