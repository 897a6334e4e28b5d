/* The numbers of the job table's common columns, where code or a refusal refers to them. */
#ifndef TRAF_PROBES_COLUMNS_H
#define TRAF_PROBES_COLUMNS_H

enum job_column {
    COLUMN_ID = 1,
    COLUMN_SESSION = 2,
    COLUMN_STATE = 3,
    COLUMN_COMMAND = 4,
    COLUMN_PROTOCOL = 7,
    COLUMN_MODE = 8,
    COLUMN_HOST = 9,
    COLUMN_PORT = 10,
    COLUMN_DURATION = 11,
    COLUMN_COUNT = 12,
    COLUMN_RATE = 13,
    COLUMN_SIZE_MIN = 15,
    COLUMN_SIZE_MAX = 16,
    COLUMN_PERSISTENT = 18,
    COLUMN_SOURCE = 20,
    COLUMN_BIT_RATE = 25,
    COLUMN_SPACING = 26,
    COLUMN_INTERVAL = 27,
    COLUMN_SUSPENDED = 94,
    COLUMN_NAME = 104,
    COLUMN_LABELS = 105,
    COLUMN_FAMILY = 106,
};

#endif
