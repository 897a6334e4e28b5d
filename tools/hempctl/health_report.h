/* A job's health and its totals over time, laid out for people. */
#ifndef HEMPCTL_HEALTH_REPORT_H
#define HEMPCTL_HEALTH_REPORT_H

#include <stdio.h>

#include "hemp/client/hemp.h"

/* Health, alarms, the error, and the next run. */
void health_report_state(FILE *out, const struct hemp_item *job);

/* Packets, periods and outages since the job was started. */
void health_report_totals(FILE *out, const struct hemp_item *job);

/* What to do about late or unsent packets in `results`, the run or period that was shown. */
void health_report_advice(FILE *out, const struct hemp_item *job, const struct hemp_item *results);

#endif
