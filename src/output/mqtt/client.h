/* The thread that keeps a broker's retained topics up to date. */
#ifndef MIEVLOG_OUTPUT_MQTT_CLIENT_H
#define MIEVLOG_OUTPUT_MQTT_CLIENT_H

#define NO_ANSWER "it does not answer"

/* Takes a `struct outbox`, and connects again and again until that is finished. mosq_load must have
 * succeeded. */
void *mqtt_client_run(void *context);

#endif
