/* The outputs of `log` and `replay`. A new one is a file with a `struct output`, and a row in the
 * job's list. All calls come from the thread that runs the pipeline, and only `open` and `close`
 * may wait: whatever can block belongs on a thread of the output's own. */
#ifndef MIEVLOG_VIEW_OUTPUT_H
#define MIEVLOG_VIEW_OUTPUT_H

#include "mievlog/app/context.h"
#include "mievlog/view/view.h"

#include <stdatomic.h>

struct outputs;

/* `self` is what `open` returned. All functions but `open` may be NULL. */
struct output {
    /* NULL if the output is not wanted, or, with `error` set, cannot be had. */
    void *(*open)(struct outputs *outputs, struct error *error);
    void (*frame)(void *self, const struct frame *frame, size_t message_index);
    void (*record)(void *self, const struct record *record);
    /* Several times a second, also while no frames come. */
    void (*view)(void *self, const struct view *view);
    void (*note)(void *self, struct stamp time, enum note_kind kind, const char *text);
    /* Frees `self`. False if it has failed to deliver, which makes the exit status 1. */
    bool (*close)(void *self);
    bool shows_values; /* It needs more of the view than `source`. */
    bool is_screen;    /* It also needs the assessment, the frames and the dialogue. */
};

/* What the user has asked for. Any thread may set these. */
struct controls {
    _Atomic double distance_km; /* To the charger. UNKNOWN once the model has it. */
    _Atomic double speed;       /* Of a replay; 0 for a live car. */
    atomic_bool paused, miles, quit;
};

enum { OUTPUT_LIMIT = 8 };

struct outputs {
    /* Set by the job. The last four are zero in a replay. */
    const struct context *context;
    const struct selection *selection; /* The columns for standard output. */
    const char *folder;
    bool simulated;
    bool may_wait; /* The source loses nothing by waiting, so a slow output is waited for. */

    struct stamp now; /* The time that a note gets. */
    bool terminal_taken, shows_values, has_screen;
    struct controls controls;
    /* Where the phone's page is served, one address a line, or NULL. They hold the key, so they are
     * for the dashboard alone, and must last until it has closed. */
    _Atomic(const char *) page_addresses;
    struct pipeline *pipeline;
    struct alerts alerts;
    struct view *view; /* The latest, or an empty one. */
    size_t count;
    struct open_output {
        const struct output *output;
        void *self;
    } list[OUTPUT_LIMIT];
};

void outputs_init(struct outputs *outputs, const struct context *context);
/* Adds an output to the list if it is wanted. Returns what its `open` returned. */
void *outputs_open(struct outputs *outputs, const struct output *output, struct error *error);
/* Starts `pipeline`, whose frames and records then go to the outputs that are open. */
void outputs_start(struct outputs *outputs, struct pipeline *pipeline,
                   struct pipeline_options options);
/* What the pipeline calls for each frame. `context` is the struct outputs. */
void outputs_frame(void *context, const struct frame *frame, size_t message_index);
/* Updates the view and hands it round. `recording` says whether and where the frames are kept.
 * `error` is for the warning line, or empty. */
void outputs_show(struct outputs *outputs, const struct source_status *source,
                  const char *recording, const char *error);
void outputs_note(struct outputs *outputs, enum note_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Gives the model a distance that the user has entered, and returns it. Otherwise UNKNOWN. */
double outputs_take_distance(struct outputs *outputs);
/* Returns the result of its `close`, or true if it is not open. */
bool outputs_close(struct outputs *outputs, const struct output *output);
void outputs_free(struct outputs *outputs);

#endif
