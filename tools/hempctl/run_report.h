/* The results of one run or period, laid out for people. `row` is of traf.jobs or traf.latest. */
#ifndef HEMPCTL_RUN_REPORT_H
#define HEMPCTL_RUN_REPORT_H

#include <stdio.h>

#include "hemp/client/hemp.h"

void run_report_results(FILE *out, const struct hemp_item *row);
void run_report_histogram(FILE *out, const struct hemp_item *row);

#endif
