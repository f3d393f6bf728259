/* The sentences that open the report. */
#ifndef MIEVLOG_REPORT_VERDICT_H
#define MIEVLOG_REPORT_VERDICT_H

#include "mievlog/report/report.h"

/* Fills in the car's verdict, evidence and limits. */
void judge(struct car_report *car);

#endif
