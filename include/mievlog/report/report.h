/* The report: what is collected from each car's logs, and its three forms (text, JSON and HTML). */
#ifndef MIEVLOG_REPORT_REPORT_H
#define MIEVLOG_REPORT_REPORT_H

#include "mievlog/base/sink.h"
#include "mievlog/record/pipeline.h"
#include "mievlog/report/energy.h"
#include "mievlog/report/finding_text.h"

enum trace { TRACE_SPEED, TRACE_MPH, TRACE_POWER, TRACE_SOC, TRACE_CELSIUS, TRACE_VOLTS, TRACES };
enum { SERIES_BUCKETS = 512 };

/* The traces of one trip or charge, for charts. Each bucket of time keeps its least and greatest
 * value, so no peak is lost however long the log. */
struct series {
    int64_t start_us, bucket_us;
    struct bucket {
        float low, high;
    } buckets[SERIES_BUCKETS][TRACES];
};

void series_init(struct series *series, int64_t start_us);
void series_add(struct series *series, int64_t time_us, enum trace trace, double value);

enum { MOST_TURTLES = 6 };

/* The first turtle events of a trip. They are copies, since only the newest events are kept. */
struct turtles {
    struct observation list[MOST_TURTLES];
    size_t count;
};

/* A trip or a charge. Charge and energy are positive either way. */
struct episode_summary {
    struct episode episode;
    double km, ah, wh, regen_wh, model_wh, wh_per_km, celsius, unlogged_s;
    double climate_wh, mains_wh;
    char log[LOG_NAME_SIZE]; /* In which it began. */
    /* The pack's resistance, the capacity by episode_capacity_ah, and the car's own figure. */
    double mohm, check_ah, car_ah;
    struct turtles turtles;
    struct series *series; /* NULL unless it is to be drawn. */
};

/* The last figures known on one day. */
struct day {
    struct stamp time;
    double odometer_km, capacity_ah, bmu_capacity_ah, mohm, celsius, check_ah, cap1_ah, cap2_ah;
    double mohm_at_20c, typical_ah, typical_error_ah;
};

struct car_report {
    struct pipeline pipeline;
    size_t chart_limit;
    size_t logs, value_logs; /* `value_logs` counts those that hold values, not frames. */
    char vin[TEXT_SIZE];
    bool vin_changed, has_untimed_log;
    struct episode_summary *episodes;
    size_t episode_count, trip_count;
    struct day *days;
    size_t day_count;
    char log[LOG_NAME_SIZE]; /* The one being read. */
    struct origin began;     /* Of the trip or charge under way; its time is NEVER before that. */
    struct series *drawing;  /* Of the same. */
    double episode_car_ah;   /* The car's capacity figure during that. */
    uint64_t summed_serial;  /* Of the last event before the newest episode ended. */

    /* The last known. */
    double odometer_km, capacity_ah, bmu_capacity_ah;
    /* Set by car_report_finish. */
    struct battery battery;
    bool is_simulated;
    size_t group_count; /* Of findings, as group_findings groups them. */
    unsigned cells;     /* In series; 0 if unknown. */
    double mohm, check_ah;
    struct month *months; /* Those in which anything was logged, oldest first. */
    size_t month_count;
    struct energy energy; /* Of all the logs. */
    /* The opening answer, the figures behind it, and what the logs could not tell. */
    struct sentences verdict, evidence, limits;
};

struct report {
    struct car_report **cars; /* Real ones first, and of those the one logged last. */
    size_t car_count;
    struct tally tally;
    uint64_t frames, gaps;
    uint64_t gaps_in_logs; /* `gaps` also counts those between two logs. */
    size_t logs;
    struct sentences remarks; /* About the files. */
    const char *from, *to;    /* The span that it is limited to, as given. Either may be NULL. */
    bool show_vin;
    bool full; /* The text lists everything, as the HTML does. */
};

struct car_report *car_report_new(const struct pipeline_options *options, size_t chart_limit);
/* Names the log that the next frames come from, so that the report can cite it. */
void car_report_name_log(struct car_report *car, const char *name);
void car_report_end_log(struct car_report *car);
void car_report_finish(struct car_report *car);
void car_report_free(struct car_report *car);
void report_free(struct report *report);

void report_write_text(struct sink *out, const struct report *report);
void report_write_json(struct sink *out, const struct report *report);
void report_write_html(struct sink *out, const struct report *report);

#endif
