/* The jobs that the commands start. Each tells the user what went wrong. */
#ifndef MIEVLOG_RUN_JOBS_H
#define MIEVLOG_RUN_JOBS_H

#include "mievlog/report/report.h"
#include "mievlog/run/connection.h"
#include "mievlog/run/logs.h"

/* Until it is stopped. `selection` is for standard output. */
enum status record_car(const struct context *context, struct connection *connection,
                       const char *folder, const struct selection *selection);
/* Reads the fault codes and the battery unit's records. It narrows what the table listens for. */
enum status check_car(const struct context *context, struct connection *connection,
                      const char *folder);
/* A short session that records nothing; writes what it shows of the device. */
enum status probe_device(const struct context *context, struct connection *connection);
enum status replay_log(const struct context *context, const char *path);

/* To standard output. */
enum status decode_logs(const struct context *context, const struct log_list *list,
                        const struct selection *selection);
/* To a set of files for each log. */
enum status convert_logs(const struct context *context, const struct log_list *list);
/* Whether the first holds decoded values, and so has columns of its own. */
bool starts_with_values(const struct log_list *list);
/* Returns how many could not be read. */
size_t survey_logs(const struct context *context, const struct log_list *list,
                   struct report *report);

/* The simulated bus as a log. */
enum status write_simulation(const struct context *context, struct sim_bus *bus);

#endif
