/* The life of a row that a manager made, as its job tells of it. */
#ifndef AGENT_SNMP_DISMAN_TEST_H
#define AGENT_SNMP_DISMAN_TEST_H

#include "agent/snmp/disman/index.h"

/* Adds a row under an index that is free, and makes it the driver of a job. It goes when the job is
 * ended. It takes over the control's fill. */
struct test *test_add(struct mib *mib, const struct index_texts *index, struct job *job,
                      const struct control *control);

/* Gives it new columns, and takes over a new fill. */
void test_configure(struct test *test, const struct control *control);

/* Its job has been started by a command, so that a test begins at once. */
void test_started(struct test *test);

/* Sends a notification, if the test's trapGeneration asks for it. */
void test_notify(struct test *test, enum notification which);

/* Leaves its job and its saved record as they are. */
void test_free(struct test *test);

#endif
